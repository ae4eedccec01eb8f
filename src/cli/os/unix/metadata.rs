//! A file's identity, type and times on Unix.

use std::fs::File;
pub(crate) use std::fs::{Metadata, metadata, symlink_metadata};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use crate::cli::os::is_same_file;

pub(crate) fn metadata_of(file: &File) -> io::Result<Metadata> {
    file.metadata()
}

/// Tells a file from all others that exist at the same time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum FileId {
    /// The numbers of a file system and of an inode.
    Inode(u64, u64),
    /// The number of a block device. A disk is the same file under all its device nodes.
    Disk(u64),
}

pub(crate) fn file_id(metadata: &Metadata) -> FileId {
    match is_disk(metadata) {
        true => FileId::Disk(metadata.rdev()),
        false => FileId::Inode(metadata.dev(), metadata.ino()),
    }
}

pub(crate) fn is_disk(metadata: &Metadata) -> bool {
    metadata.file_type().is_block_device()
}

/// Whether writing to `output` would change what is read from `input`. A terminal or a socket
/// can be both without harm.
pub(crate) fn feeds_itself(input: &Metadata, output: &Metadata) -> bool {
    let kind = input.file_type();
    is_same_file(input, output) && !kind.is_char_device() && !kind.is_socket()
}

pub(crate) fn change_time(metadata: &Metadata) -> (i64, i64) {
    (metadata.ctime(), metadata.ctime_nsec())
}

pub(crate) fn link_count(metadata: &Metadata) -> u64 {
    metadata.nlink()
}

//! System calls on Windows that the standard library does not offer.

mod interrupts;
mod security;

use std::fs::File;
use std::io::{self, Write};
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::AsRawHandle;
use std::path::{Component, Path, Prefix};
use std::ptr::null_mut;

pub use interrupts::{Hold, StopDeferral, is_stop_deferred, on_broken_pipe};
pub use security::{access_list, set_access_list};
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_BASIC_INFO, FILE_ID_INFO, FILE_TYPE_DISK, FileBasicInfo,
    FileIdInfo, GetFileInformationByHandle, GetFileInformationByHandleEx, GetFileType,
    GetFinalPathNameByHandleW, MoveFileExW, VOLUME_NAME_NT,
};
use windows_sys::Win32::System::Pipes::PeekNamedPipe;
use windows_sys::core::BOOL;

/// Removes the temporary files, prints `message` and exits with status 1, all without allocating.
pub(super) fn exit_with(message: &str) -> ! {
    interrupts::remove_temporaries();
    let _ = io::stderr().write_all(message.as_bytes());
    std::process::exit(1)
}

/// Converts the result of a call that returns 0 on failure.
fn checked(result: BOOL) -> io::Result<()> {
    match result {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// An absolute path in UTF-16 with a terminating zero. Its `\\?\` prefix lifts the limit of 260
/// characters.
#[derive(Clone, PartialEq, Eq)]
pub struct WidePath(Vec<u16>);

impl WidePath {
    /// Resolves a `path` as opening it would.
    pub fn new(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let (prefix, skipped) = match path.components().next() {
            Some(Component::Prefix(it)) if matches!(it.kind(), Prefix::Disk(_)) => (r"\\?\", 0),
            Some(Component::Prefix(it)) if matches!(it.kind(), Prefix::UNC(..)) => (r"\\?\UNC", 1),
            _ => ("", 0),
        };
        let rest = path.as_os_str().encode_wide().skip(skipped);
        Ok(Self(prefix.encode_utf16().chain(rest).chain([0]).collect()))
    }

    /// Renames the file in one step. Fails if the `target` exists.
    pub fn rename_unless_taken(&self, target: &Self) -> io::Result<()> {
        // SAFETY: both paths end in a zero.
        checked(unsafe { MoveFileExW(self.0.as_ptr(), target.0.as_ptr(), 0) })
    }
}

/// Whether a `file` is on a disk, and so is neither a pipe nor a character device.
pub fn is_on_disk(file: &File) -> bool {
    // SAFETY: the handle is open.
    unsafe { GetFileType(file.as_raw_handle()) == FILE_TYPE_DISK }
}

/// The facts about a file that `std::fs::Metadata` lacks.
#[derive(Clone, Copy, Default)]
pub struct FileFacts {
    /// The serial number of the volume.
    pub volume: u64,
    /// The file's number on its volume, unless the file system has no unique numbers.
    pub number: Option<u128>,
    /// The number of hard links.
    pub links: u32,
    /// The time of the last change to the content or the metadata, in units of 100 ns.
    pub change_time: i64,
}

impl FileFacts {
    /// Queries a `file` that is on a disk.
    pub fn of(file: &File) -> io::Result<Self> {
        let handle = file.as_raw_handle();
        let mut common = BY_HANDLE_FILE_INFORMATION::default();
        let (mut basic, mut id) = (FILE_BASIC_INFO::default(), FILE_ID_INFO::default());
        let (basic_len, id_len) = (size_of_val(&basic) as u32, size_of_val(&id) as u32);
        // SAFETY: the handle is open, and each call gets the structure of its information class,
        // with that structure's size.
        let has_long_number = unsafe {
            checked(GetFileInformationByHandle(handle, &mut common))?;
            let (basic, id) = ((&raw mut basic).cast(), (&raw mut id).cast());
            checked(GetFileInformationByHandleEx(
                handle,
                FileBasicInfo,
                basic,
                basic_len,
            ))?;
            GetFileInformationByHandleEx(handle, FileIdInfo, id, id_len) != 0
        };
        // ReFS needs all 128 bits, and FAT has only 64. All zeros and all ones mean "no number".
        let long = u128::from_le_bytes(id.FileId.Identifier);
        let short = u64::from(common.nFileIndexHigh) << 32 | u64::from(common.nFileIndexLow);
        let number = match has_long_number && long != 0 {
            true => (long != u128::MAX).then_some(long),
            false => (short != 0 && short != u64::MAX).then_some(short.into()),
        };
        Ok(Self {
            volume: common.dwVolumeSerialNumber.into(),
            number,
            links: common.nNumberOfLinks,
            change_time: basic.ChangeTime,
        })
    }
}

/// The normalized path of an open `file`, in UTF-16.
pub fn final_path(file: &File) -> io::Result<Vec<u16>> {
    /// The most UTF-16 units in a path, with its terminating zero.
    const MAX_LEN: u32 = 1 << 15;
    let (handle, mut path) = (file.as_raw_handle(), vec![0; MAX_LEN as usize]);
    // SAFETY: the handle is open, and the buffer comes with its length.
    match unsafe { GetFinalPathNameByHandleW(handle, path.as_mut_ptr(), MAX_LEN, VOLUME_NAME_NT) } {
        len @ 1..MAX_LEN => Ok(path[..len as usize].to_vec()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// The number of bytes that can be read from a `pipe` without waiting.
pub fn bytes_in_pipe(pipe: &File) -> io::Result<u32> {
    let (handle, mut len) = (pipe.as_raw_handle(), 0);
    // SAFETY: the handle is open, and the pointers that are null are optional.
    checked(unsafe { PeekNamedPipe(handle, null_mut(), 0, null_mut(), &mut len, null_mut()) })?;
    Ok(len)
}

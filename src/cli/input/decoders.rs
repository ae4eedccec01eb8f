//! The crates that decode gzip, zstd, xz and bzip2, each as a [`Codec`].

use liblzma::stream as xz;
use zstd_safe::zstd_sys::ZSTD_ErrorCode as ZstdError;

use super::codec::{Codec, Step, Stop};
use crate::FileType;

/// A decoder for the member of that type that starts with `header`, if there is one.
pub(crate) fn for_member(file_type: FileType, header: &[u8]) -> Option<Box<dyn Codec>> {
    Some(match file_type {
        FileType::Gzip => Box::new(flate2::Decompress::new_gzip(15)),
        FileType::Bzip2 => Box::new(bzip2::Decompress::new(false)),
        FileType::Zstd => Box::new(Zstd::new(header)?),
        FileType::Xz => {
            // With a limit of 1 byte, the decoder stops to report each new size of its window.
            let flags = xz::TELL_NO_CHECK | xz::TELL_UNSUPPORTED_CHECK;
            Box::new(xz::Stream::new_stream_decoder(1, flags).ok()?)
        }
        _ => return None,
    })
}

/// Calls a decoder that counts its total bytes, and returns the bytes of that one call.
macro_rules! counted {
    ($decoder:ident . $($call:tt)+) => {{
        let (read, written) = ($decoder.total_in(), $decoder.total_out());
        let result = $decoder.$($call)+;
        (($decoder.total_in() - read) as usize, ($decoder.total_out() - written) as usize, result)
    }};
}

impl Codec for flate2::Decompress {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let flush = flate2::FlushDecompress::None;
        let (read, written, result) = counted!(self.decompress(input, output, flush));
        let end = |status| (status == flate2::Status::StreamEnd).then_some(Stop::End);
        (read, written, result.map_or(Some(Stop::Damaged), end))
    }
}

impl Codec for bzip2::Decompress {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let (read, written, result) = counted!(self.decompress(input, output));
        let stop = match result {
            Ok(bzip2::Status::StreamEnd) => Some(Stop::End),
            Ok(bzip2::Status::MemNeeded) => Some(Stop::OutOfMemory),
            Ok(_) => None,
            Err(_) => Some(Stop::Damaged),
        };
        (read, written, stop)
    }
}

/// liblzma's limit covers its tables too, which take less than this many bytes.
const XZ_TABLE_BYTES: u64 = 1 << 20;

impl Codec for xz::Stream {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let (read, written, result) = counted!(self.process(input, output, xz::Action::Run));
        let stop = match result {
            Ok(status) => (status == xz::Status::StreamEnd).then_some(Stop::End),
            Err(xz::Error::NoCheck | xz::Error::UnsupportedCheck) => Some(Stop::NoChecksum),
            Err(xz::Error::MemLimit) => {
                // The crate does not report the memory that is needed, but it refuses any lower
                // limit.
                let mut windows = (0..=4096).map(|mib: u64| mib << 20);
                let window = windows.find(|it| self.set_memlimit(it + XZ_TABLE_BYTES).is_ok());
                let window = window.and_then(|it| it.try_into().ok());
                Some(window.map_or(Stop::Unsupported, Stop::Window))
            }
            Err(xz::Error::Options) => Some(Stop::Unsupported),
            Err(xz::Error::Mem) => Some(Stop::OutOfMemory),
            Err(_) => Some(Stop::Damaged),
        };
        (read, written, stop)
    }
}

struct Zstd {
    context: zstd_safe::DCtx<'static>,
    /// Facts from the frame's header that must be reported before decoding starts, in reverse
    /// order.
    findings: Vec<Stop>,
}

impl Zstd {
    /// Creates a decoder for a frame. `header` starts with the magic number, and is laid out as in
    /// RFC 8878, section 3.1.1.1.
    fn new(header: &[u8]) -> Option<Self> {
        let mut context = zstd_safe::DCtx::try_create()?;
        let widest = zstd_safe::DParameter::WindowLogMax(if usize::BITS > 32 { 31 } else { 30 });
        context.set_parameter(widest).ok()?;
        let window = match *header.get(4..)? {
            [flags, window, ..] if flags & 0x20 == 0 => {
                (8 + u64::from(window & 7)) << (7 + (window >> 3))
            }
            _ => zstd_safe::get_frame_content_size(header)
                .ok()
                .flatten()
                .unwrap_or(0),
        };
        let window = usize::try_from(window).ok().filter(|&it| it <= 1 << 31);
        let mut findings = vec![window.map_or(Stop::Unsupported, Stop::Window)];
        findings.extend((header.get(4)? & 4 == 0).then_some(Stop::NoChecksum));
        Some(Self { context, findings })
    }
}

impl Codec for Zstd {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        if let stop @ Some(_) = self.findings.pop() {
            return (0, 0, stop);
        }
        let mut input = zstd_safe::InBuffer::around(input);
        let mut output = zstd_safe::OutBuffer::around(output);
        let stop = match self.context.decompress_stream(&mut output, &mut input) {
            Ok(hint) => (hint == 0).then_some(Stop::End),
            Err(code) => {
                let known = [
                    (
                        ZstdError::ZSTD_error_dictionary_wrong,
                        Stop::NeedsDictionary,
                    ),
                    (
                        ZstdError::ZSTD_error_dictionary_corrupted,
                        Stop::InvalidOrNeedsDictionary,
                    ),
                    (
                        ZstdError::ZSTD_error_corruption_detected,
                        Stop::InvalidOrNeedsDictionary,
                    ),
                    (
                        ZstdError::ZSTD_error_frameParameter_windowTooLarge,
                        Stop::Unsupported,
                    ),
                    (ZstdError::ZSTD_error_memory_allocation, Stop::OutOfMemory),
                ];
                let found = known
                    .into_iter()
                    .find(|it| zstd_safe::is_error_kind(code, it.0));
                Some(found.map_or(Stop::Damaged, |it| it.1))
            }
        };
        (input.pos(), output.pos(), stop)
    }
}

//! Reading and setting a file's discretionary access control list (DACL).
//!
//! Lists are passed as text in the Security Descriptor Definition Language (SDDL). The system
//! parses that text, so no caller can hand it a malformed structure.

use std::ffi::c_void;
use std::fs::File;
use std::io;
use std::os::windows::io::AsRawHandle;
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::{LocalFree, WIN32_ERROR};
use windows_sys::Win32::Security::Authorization::{
    ConvertSecurityDescriptorToStringSecurityDescriptorW as to_text,
    ConvertStringSecurityDescriptorToSecurityDescriptorW as from_text, GetSecurityInfo,
    SDDL_REVISION_1, SE_FILE_OBJECT, SetSecurityInfo,
};
use windows_sys::Win32::Security::{
    DACL_SECURITY_INFORMATION as DACL, GetSecurityDescriptorDacl,
    PROTECTED_DACL_SECURITY_INFORMATION as PROTECTED,
};

use super::checked;

/// Memory that the system has allocated for the caller to free. The pointer may be null.
struct LocalMemory(*mut c_void);

impl Drop for LocalMemory {
    fn drop(&mut self) {
        // SAFETY: the pointer is null, or came from a call that asks for `LocalFree`.
        unsafe { LocalFree(self.0) };
    }
}

/// Converts the result of a call that returns an error code.
fn checked_code(code: WIN32_ERROR) -> io::Result<()> {
    match code {
        0 => Ok(()),
        _ => Err(io::Error::from_raw_os_error(code.cast_signed())),
    }
}

/// The DACL of a `file`, such as `D:AI(A;ID;FA;;;SY)(A;ID;FR;;;BU)`.
pub fn access_list(file: &File) -> io::Result<String> {
    let (mut descriptor, mut text) = (LocalMemory(null_mut()), null_mut());
    // SAFETY: the handle is open, and the pointers that are null are optional. Each call fills in
    // its result if it succeeds, and the text ends in a zero.
    unsafe {
        checked_code(GetSecurityInfo(
            file.as_raw_handle(),
            SE_FILE_OBJECT,
            DACL,
            null_mut(),
            null_mut(),
            null_mut(),
            null_mut(),
            &mut descriptor.0,
        ))?;
        checked(to_text(
            descriptor.0,
            SDDL_REVISION_1,
            DACL,
            &mut text,
            null_mut(),
        ))?;
        let _owner = LocalMemory(text.cast());
        let units = (0..)
            .map(|index| *text.add(index))
            .take_while(|&it| it != 0);
        Ok(String::from_utf16_lossy(&Vec::from_iter(units)))
    }
}

/// Replaces the DACL of a `file` by `list`, and stops it from inheriting entries. The file must
/// have been opened with `WRITE_DAC`.
pub fn set_access_list(file: &File, list: &str) -> io::Result<()> {
    let text = Vec::from_iter(list.encode_utf16().chain([0]));
    let (mut descriptor, mut dacl) = (LocalMemory(null_mut()), null_mut());
    // SAFETY: the handle is open, the text ends in a zero, and the pointers that are null are
    // optional. `dacl` points into the descriptor, which outlives the calls.
    unsafe {
        checked(from_text(
            text.as_ptr(),
            SDDL_REVISION_1,
            &mut descriptor.0,
            null_mut(),
        ))?;
        checked(GetSecurityDescriptorDacl(
            descriptor.0,
            &mut 0,
            &mut dacl,
            &mut 0,
        ))?;
        checked_code(SetSecurityInfo(
            file.as_raw_handle(),
            SE_FILE_OBJECT,
            DACL | PROTECTED,
            null_mut(),
            null_mut(),
            dacl,
            null_mut(),
        ))
    }
}

//! The process's limits on Windows. The limits of a job object are not read.

pub(crate) fn memory_limit() -> Option<usize> {
    None
}

pub(crate) fn spare_descriptors() -> Option<usize> {
    None
}

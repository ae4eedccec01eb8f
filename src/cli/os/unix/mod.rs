//! Unix.

mod access;
mod acl;
mod files;
mod limits;
mod names;

pub(crate) use access::*;
pub(crate) use files::*;
pub(crate) use limits::*;
pub(crate) use names::*;

pub use crate::system::Allocator;
pub(crate) use crate::system::{
    Hold, StopDeferral, close, is_stop_deferred, on_broken_pipe, prepare_heap, start,
};

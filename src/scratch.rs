//! Working memory that is reused from call to call.

use std::any::Any;
use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::kernel::{HUGE_PAGE, STEP, to_cache_line};

const USUAL_LONG_CHUNK: usize = 8 << 20;

/// A buffer that starts on a cache line, so that the kernels' 64-byte steps do not straddle two
/// lines.
#[derive(Default)]
pub(crate) struct Scratch {
    bytes: Vec<u8>,
    start: usize,
}

impl Scratch {
    /// Returns `len` bytes. Their contents are kept until a larger `len` is requested.
    pub(crate) fn get(&mut self, len: usize) -> &mut [u8] {
        if self.bytes.len() < self.start + len {
            // Allocate a new buffer. Zeroed memory costs nothing until it is touched, and growing
            // the old buffer would copy it.
            self.bytes = vec![0; len + len / 8 + STEP];
            self.start = to_cache_line(&self.bytes);
        }
        &mut self.bytes[self.start..self.start + len]
    }

    /// Prepares to [grow](Self::grow) to `len` bytes. A buffer for a long chunk moves in one step
    /// to fresh memory, which the system can back with huge pages.
    pub(crate) fn reserve(&mut self, len: usize) {
        let is_long = (HUGE_PAGE / 2 + 1..=USUAL_LONG_CHUNK).contains(&len);
        if is_long && self.bytes.len() < self.start + len {
            let mut bytes = vec![0; USUAL_LONG_CHUNK + HUGE_PAGE];
            let start = bytes.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
            let old = &self.bytes[self.start..];
            bytes[start..][..old.len()].copy_from_slice(old);
            *self = Self { bytes, start };
        }
    }

    /// Returns `len` bytes, and keeps the contents of those that were returned before.
    pub(crate) fn grow(&mut self, len: usize) -> &mut [u8] {
        if self.bytes.is_empty() {
            return self.get(len);
        }
        if len >= HUGE_PAGE {
            self.reserve(len);
        }
        let end = self.start + len;
        if self.bytes.capacity() < end {
            // Reserve exactly. The usual lengths are powers of two, and doubling the padded
            // capacity would overshoot them.
            self.bytes
                .reserve_exact(self.start + len.next_power_of_two() - self.bytes.len());
        }
        if self.bytes.len() < end {
            self.bytes.resize(end, 0);
        }
        &mut self.bytes[self.start..end]
    }

    /// The first `len` bytes, which must have been returned before.
    pub(crate) fn filled(&self, len: usize) -> &[u8] {
        &self.bytes[self.start..self.start + len]
    }
}

/// A pool of working memory of any type. A value is created when it is first requested.
#[derive(Default)]
pub(crate) struct Pool(Mutex<Vec<Idle>>);

struct Idle {
    value: Box<dyn Any + Send>,
    /// Whether the value has been lent since the pool was last trimmed.
    was_used: bool,
}

impl Pool {
    /// Lends the `T` that was returned last, with its old contents, or a new one if there is none.
    pub(crate) fn take<T: Any + Default + Send>(&self) -> Lent<'_, T> {
        let mut idle = self.idle();
        let found = idle.iter().rposition(|it| it.value.is::<T>());
        let value = found.and_then(|at| idle.remove(at).value.downcast().ok());
        Lent(Some(value.unwrap_or_default()), self)
    }

    /// Frees the values that have not been used since the previous trim. Otherwise a file with many
    /// kinds of content would hold the memory of every coding at once.
    pub(crate) fn trim(&self) {
        self.idle()
            .retain_mut(|it| std::mem::take(&mut it.was_used));
    }

    pub(crate) fn clear(&self) {
        self.idle().clear();
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Idle>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A value that is borrowed from a [`Pool`], and returns there when it is dropped.
pub(crate) struct Lent<'a, T: Any + Send>(Option<Box<T>>, &'a Pool);

impl<T: Any + Send> Deref for Lent<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("it is there until it is dropped")
    }
}

impl<T: Any + Send> DerefMut for Lent<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect("it is there until it is dropped")
    }
}

impl<T: Any + Send> Drop for Lent<'_, T> {
    fn drop(&mut self) {
        if let Some(value) = self.0.take() {
            self.1.idle().push(Idle {
                value,
                was_used: true,
            });
        }
    }
}

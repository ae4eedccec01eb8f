//! Compiling one loop for every instruction set.

/// Compiles `$body` once for each instruction set, and runs the copy that `$kernel` names.
macro_rules! dispatch {
    ($kernel:expr, |$lanes:ident| $body:expr) => {
        match $kernel.0 {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512($lanes) => dispatch!(@ $lanes, $body),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2($lanes) => dispatch!(@ $lanes, $body),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            Isa::Neon($lanes) => dispatch!(@ $lanes, $body),
            Isa::Portable($lanes) => dispatch!(@ $lanes, $body),
        }
    };
    (@ $lanes:ident, $body:expr) => {
        $lanes.enable(#[inline(always)] || $body)
    };
}

/// Like `dispatch`, and once more for each listed value of `$number`, as the constant `$name`.
macro_rules! dispatch_each {
    ($kernel:expr, $name:ident = $number:ident in [$($value:literal),*], |$lanes:ident| $body:expr) => {
        match $number {
            $($value => {
                const $name: usize = $value;
                dispatch!($kernel, |$lanes| $body)
            })*
            other => unreachable!("no loop is compiled for {other}"),
        }
    };
}

/// Like `dispatch`, for a loop that passes the first steps of its `$len` output bytes to `$made`,
/// in order. If the kernel can fold them cheaply, they are added to the optional `$checksum`.
macro_rules! dispatch_summing {
    ($kernel:expr, $checksum:expr, $len:expr, |$lanes:ident, $made:ident| $body:expr) => {
        match ($kernel.0, $checksum, $len) {
            #[cfg(target_arch = "x86_64")]
            (Isa::Avx512($lanes), Some(checksum), 8192..) => dispatch!(@ $lanes, {
                let mut folder = avx512::Folder::new($lanes, checksum);
                let $made = std::convert::identity(#[inline(always)] |step: &lanes::Step| folder.take(step));
                $body;
                folder.finish(checksum);
            }),
            _ => {
                let $made = |_: &lanes::Step| ();
                dispatch!($kernel, |$lanes| $body)
            }
        }
    };
}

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

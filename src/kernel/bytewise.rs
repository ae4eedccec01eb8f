//! The operations on each byte of a register that an instruction set must supply for arithmetic.

/// A value of an implementing type exists only if the CPU has its instructions.
///
/// All sums and differences wrap. A *mask* has all ones in some bytes, and zeros in the others.
pub(super) trait Bytewise: Copy {
    type Register: Copy;
    /// The number of bytes in a register. It divides the length of a step.
    const LEN: usize;

    /// Loads the first [`Self::LEN`] bytes.
    fn get(self, bytes: &[u8]) -> Self::Register;

    fn put(self, register: Self::Register, out: &mut [u8]);

    fn splat(self, byte: u8) -> Self::Register;

    fn add(self, a: Self::Register, b: Self::Register) -> Self::Register;

    fn subtract(self, a: Self::Register, b: Self::Register) -> Self::Register;

    fn and(self, a: Self::Register, b: Self::Register) -> Self::Register;

    fn xor(self, a: Self::Register, b: Self::Register) -> Self::Register;

    /// A mask of the bytes in which `a` is less than `b`.
    fn less(self, a: Self::Register, b: Self::Register) -> Self::Register;

    /// Each byte, shifted right by one bit.
    fn halve(self, a: Self::Register) -> Self::Register;

    /// The prefix sums: each byte plus all those before it.
    fn running_sum(self, a: Self::Register) -> Self::Register;

    /// The last byte, copied to every position.
    fn splat_last(self, a: Self::Register) -> Self::Register;

    /// The entry of [`WEIGHTS`] for the magnitude of each byte, taken as signed.
    fn weigh(self, a: Self::Register) -> Self::Register;

    /// The sum of all the bytes.
    fn total(self, a: Self::Register) -> u32;
}

/// The weight that stands for one bit of a difference's length.
pub(crate) const WEIGHT_OF_A_BIT: u32 = 5;

/// Weights of about 5 log2(1 + magnitude). The first table is for magnitudes below 16, and the
/// second for the others in steps of four.
pub(super) const FINE_WEIGHTS: [u8; 16] =
    [0, 5, 8, 10, 12, 13, 14, 15, 16, 17, 17, 18, 19, 19, 20, 20];
pub(super) const COARSE_WEIGHTS: [u8; 16] =
    [0, 0, 0, 0, 21, 22, 24, 25, 25, 26, 27, 28, 28, 29, 29, 31];

/// The weight for each magnitude of a difference. Larger magnitudes have the last weight.
pub(super) const WEIGHTS: [u8; 64] = {
    let (mut weights, mut size) = ([0; 64], 0);
    while size < 64 {
        weights[size] = if size < 16 {
            FINE_WEIGHTS[size]
        } else {
            COARSE_WEIGHTS[size / 4]
        };
        size += 1;
    }
    weights
};

/// Defines methods that are each one expression of intrinsics on registers.
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little")
))]
macro_rules! on_registers {
    ($($name:ident($($register:ident),*) = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($register: Self::Register),*) -> Self::Register {
            // SAFETY: `self` proves the features; only registers are touched.
            unsafe { $body }
        }
    )*};
}
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little")
))]
pub(super) use on_registers;

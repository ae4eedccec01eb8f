//! Integer streams: series of 64-bit integers inside a block, coded the same way whatever their
//! source.
//!
//! An integer stream goes through *steps*. Each step transforms the integers and passes them on as
//! a nested integer stream, until a last step writes them as bytes and bits. All arithmetic wraps.
//!
//! ```text
//! integers   tag (4)   what that step needs, which may hold further streams
//! ```
//!
//! A new step is one file, with an entry in [`STEPS`] and in [`ORDER`].

#![allow(clippy::ptr_arg, reason = "all steps have one signature")]

mod arithmetic;
mod buckets;
mod census;
mod dictionary;
mod differences;
mod factor;
mod mask;
mod neighbour;
mod packed;
mod planes;
mod sample;
mod step;
#[cfg(test)]
mod tests;

pub(crate) use census::{Census, choice_bits};
pub(crate) use sample::Sample;
pub(crate) use step::Hints;
use step::{Inner, Outcome, Step, Task};

use crate::Fault;
use crate::block::engine::{Reader, Writer};

/// The most integers in a stream.
pub(crate) const MAX_LEN: usize = 1 << 18;

/// The most levels to which integer streams may nest.
const MAX_DEPTH: usize = 16;

// The writer's deepest stream goes through each order of steps once, and each order has only one
// last step.
const _: () = assert!(SIDE_ORDERS[1] + (SIDE_ORDERS[1] - SIDE_ORDERS[0]) < MAX_DEPTH);

/// The fewest integers for which a step is tried.
const MIN_TRANSFORMED_LEN: usize = 5;

const TAG_BITS: u32 = 4;

/// The steps, indexed by their tags in the format.
const STEPS: [&Step; 8] = [
    &packed::STEP,
    &buckets::STEP,
    &planes::STEP,
    &differences::STEP,
    &neighbour::STEP,
    &factor::STEP,
    &dictionary::STEP,
    &mask::STEP,
];

/// The order in which the steps are offered the integers. Each step is used if it saves enough.
const ORDER: [&Step; 10] = [
    &neighbour::STEP,
    &mask::STEP,
    &factor::STEP,
    &dictionary::STEP,
    &differences::STEP,
    &differences::STEP,
    &mask::STEP,
    &planes::STEP,
    &packed::STEP,
    &buckets::STEP,
];

/// The index in [`ORDER`] at which a *side stream* starts, such as the entries of a dictionary, and
/// the index for a side stream of a side stream. No step from the second index on has side streams,
/// which bounds the depth.
const SIDE_ORDERS: [usize; 2] = [4, 7];

/// Writes `values`, and overwrites them in the process. Their number is not written.
pub(crate) fn write(out: &mut Writer, values: &mut Vec<u64>, hints: Hints) {
    assert!(values.len() <= MAX_LEN, "too many integers");
    write_through(&ORDER, out, values, hints);
}

fn write_through(order: &[&Step], out: &mut Writer, values: &mut Vec<u64>, hints: Hints) {
    let (kernel, mut sample, mut declined) = (out.env.kernel, None, None);
    for &step in order {
        if values.is_empty() {
            return;
        }
        // Constant and short streams are packed, and a step that has declined would decline again.
        if sample.is_none()
            && (values.len() < MIN_TRANSFORMED_LEN
                || values.iter().all(|&value| value == values[0]))
        {
            out.spend(values.len());
            out.bits.write_bits(packed::STEP.tag.into(), TAG_BITS);
            return packed::write_all(out, values);
        } else if declined == Some(step.tag) {
            continue;
        }
        let task = Task {
            sample: sample
                .get_or_insert_with(|| Sample::new(kernel, values.len(), |at| values[at])),
            hints,
            write_side: if order.len() == ORDER.len() {
                |out, values| write_through(&ORDER[SIDE_ORDERS[0]..], out, values, Hints::default())
            } else {
                |out, values| write_through(&ORDER[SIDE_ORDERS[1]..], out, values, Hints::default())
            },
        };
        let (start, len) = (out.bits.bit_len(), values.len());
        out.bits.write_bits(step.tag.into(), TAG_BITS);
        match (step.write)(out, values, &task) {
            Outcome::Declined => {
                out.bits.truncate(start);
                declined = Some(step.tag);
                continue;
            }
            Outcome::HandedOn => (sample, declined) = (None, None),
            Outcome::Written => values.clear(),
        }
        out.spend(len);
    }
}

/// Estimated bits with the one step that saves most, if any saves more than deltas do.
pub(crate) fn estimate_with_steps(sample: &Sample) -> Option<usize> {
    STEPS
        .iter()
        .filter_map(|step| (step.estimate)(sample))
        .min()
}

/// The set of steps that an integer stream went through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Steps(u16);

impl Steps {
    /// Descriptions of what the steps show about the data.
    pub(crate) fn findings(self) -> impl Iterator<Item = &'static str> {
        let taken = STEPS.iter().filter(move |step| self.0 >> step.tag & 1 == 1);
        taken.filter_map(|step| step.finding)
    }
}

/// Reads an integer stream that fills `out`. The `neighbour` must be the one that the writer had.
pub(crate) fn read(
    input: &mut Reader,
    out: &mut [u64],
    neighbour: Option<&[u64]>,
) -> Result<Steps, Fault> {
    let mut steps = Steps::default();
    read_nested(MAX_DEPTH, input, out, neighbour, &mut steps)?;
    Ok(steps)
}

/// Reads `len` integers into a reused buffer.
pub(crate) fn read_into<'a>(
    input: &mut Reader,
    buffer: &'a mut Vec<u64>,
    len: usize,
    neighbour: Option<&[u64]>,
) -> Result<(&'a mut [u64], Steps), Fault> {
    if len > MAX_LEN {
        return Err(Fault::BlockLength);
    }
    let values = step::room(buffer, len);
    let steps = read(input, values, neighbour)?;
    Ok((values, steps))
}

fn read_nested(
    depth: usize,
    input: &mut Reader,
    out: &mut [u64],
    neighbour: Option<&[u64]>,
    steps: &mut Steps,
) -> Result<(), Fault> {
    if out.is_empty() {
        return Ok(());
    }
    let depth = depth.checked_sub(1).ok_or(Fault::Nesting)?;
    input.spend(out.len())?;
    let tag = input.bits.read_bits(TAG_BITS)? as u8;
    let step = STEPS.get(usize::from(tag));
    let step = step.ok_or(Fault::UnknownStep(tag))?;
    steps.0 |= 1 << tag;
    let read =
        &mut |input: &mut Reader, out: &mut [u64]| read_nested(depth, input, out, None, steps);
    (step.read)(input, out, Inner { read, neighbour })
}

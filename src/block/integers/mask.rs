//! A mask, for values that are mostly one *fill* value, or mostly the same as the one before.
//!
//! ```text
//! repeats (1)   fill   sparse (1)
//! if not, a stream with a bit for each value: 1 if it is kept
//! if so, the number of kept values, and integers: how many are left out before each
//! integers: the kept values
//! ```

use super::census::choice_bits;
use super::sample::{MIN_FLOAT_BITS, Sample, bits_as_planes};
use super::step::{Inner, Outcome, Step, Task, read_signed, write_signed};
use crate::Fault;
use crate::block::engine::{Reader, Scope, Writer, header, stream};
use crate::kernel;
use crate::scratch::Scratch;

pub(super) const STEP: Step = Step {
    tag: 7,
    finding: Some("a fill value"),
    estimate: |sample| find(sample).map(|it| it.1),
    write,
    read,
};

/// A mask is used only if it omits at least one value in this many.
const VALUES_PER_OMISSION: usize = 8;

/// A mask is sparse if it keeps at most one value in this many. As a bitmap, its bytes would then
/// need codes shorter than a bit.
const SPARSE_RATIO: usize = 12;

#[derive(Clone, Copy)]
enum Omitted {
    Fill(u64),
    Repeats,
}

/// Chooses which values to omit, and estimates the bits.
fn find(sample: &Sample) -> Option<(Omitted, usize)> {
    let (len, total) = (sample.values.len(), sample.total);
    let pairs = || {
        sample
            .values
            .iter()
            .zip(&sample.before)
            .map(|(&a, &b)| (a, b))
    };
    // Estimates the bits with a mask. `kept` pairs each remaining value with the one before it, or
    // else with the latest one sampled. A mask with few `changes` from one bit to the next costs
    // less.
    let bits = |kept: Vec<(u64, u64)>, changes: usize| {
        // With so few kept values the estimate is unreliable and a trial is cheap, so the estimate
        // is lowered.
        let count = kept.len()
            - if kept.len() < len / 16 {
                kept.len() / 3
            } else {
                0
            };
        let (values, before): (Vec<_>, Vec<_>) = kept.into_iter().unzip();
        let rest = Sample::of_pairs(sample.kernel, count * total / len, values, before);
        let may_be_floats = rest.bits() > MIN_FLOAT_BITS * rest.total;
        let as_planes =
            may_be_floats.then(|| bits_as_planes(sample.kernel, &rest.values, rest.total));
        choice_bits(count.min(changes + len / 32), len).min(choice_bits(count, len)) * total / len
            + 64
            + rest.bits().min(as_planes.unwrap_or(usize::MAX))
    };
    let (count, fill) = sample.census().commonest;
    // If there are few distinct values, a dictionary is better, unless one value makes up most of
    // the stream.
    let stands_out = 2 * count > len || 4 * sample.census().singles > len - count;
    let with_fill = (count > 1 && count >= len / VALUES_PER_OMISSION && stands_out).then(|| {
        let mut latest = pairs().find(|it| it.0 != fill).map_or(0, |it| it.0);
        let kept = pairs().filter(|it| it.0 != fill).map(|(values, before)| {
            let earlier = std::mem::replace(&mut latest, values);
            (values, if before == fill { earlier } else { before })
        });
        let changes = pairs()
            .filter(|it| (it.0 == fill) != (it.1 == fill))
            .count();
        (Omitted::Fill(fill), bits(kept.collect(), changes))
    });
    let repeats = pairs().filter(|it| it.0 == it.1).count();
    let with_repeats =
        (repeats >= len / 3 && repeats > count * count / len + len / 16).then(|| {
            (
                Omitted::Repeats,
                bits(pairs().filter(|it| it.0 != it.1).collect(), len),
            )
        });
    let best = with_fill
        .into_iter()
        .chain(with_repeats)
        .min_by_key(|it| it.1);
    // A sample that has only the fill value is estimated at 0 bits, but the stream is known not to
    // be constant.
    best.filter(|it| sample.is_beaten_by(it.1) || (count == len && total > len))
}

fn write(out: &mut Writer, values: &mut Vec<u64>, task: &Task) -> Outcome {
    let Some((omitted, _)) = find(task.sample) else {
        return Outcome::Declined;
    };
    let (repeats, fill) = match omitted {
        Omitted::Fill(fill) => (false, fill),
        Omitted::Repeats => (true, values[0]),
    };
    let mut memory = out.env.pool.take::<Scratch>();
    let (mask, all) = (memory.get(values.len().div_ceil(8)), &mut values[..]);
    let (mut kept, mut expected) = (0, fill);
    for (index, byte) in mask.iter_mut().enumerate() {
        let mut bits = 0;
        for at in 8 * index..all.len().min(8 * index + 8) {
            let value = all[at];
            all[kept] = value;
            bits |= u8::from(value != expected) << (at % 8);
            kept += usize::from(value != expected);
            expected = if repeats { value } else { fill };
        }
        *byte = bits;
    }
    let most_if_sparse = values.len() / SPARSE_RATIO;
    let is_sparse = kept <= most_if_sparse;
    values.truncate(kept);
    out.bits.write_bit(repeats);
    write_signed(fill, out);
    out.bits.write_bit(is_sparse);
    if is_sparse {
        let (mut gaps, mut next) = (Vec::with_capacity(kept), 0);
        for (first, &(mut byte)) in (0..).step_by(8).zip(&*mask) {
            while byte != 0 {
                let position = first + u64::from(byte.trailing_zeros());
                gaps.push(position - std::mem::replace(&mut next, position + 1));
                byte &= byte - 1;
            }
        }
        header::write_count(kept, most_if_sparse, out.bits);
        (task.write_side)(out, &mut gaps);
    } else {
        stream::write(out, mask, Scope::Text);
    }
    Outcome::HandedOn
}

fn read(input: &mut Reader, out: &mut [u64], inner: Inner) -> Result<(), Fault> {
    let (repeats, fill) = (input.bits.read_bit()?, read_signed(input)?);
    if input.bits.read_bit()? {
        return read_sparse(input, out, inner, repeats, fill);
    }
    let mut memory = input.pool.take::<Scratch>();
    let (bytes, len) = (out.len().div_ceil(8), out.len());
    let padded = memory.get(bytes + 2 * kernel::STEP);
    stream::read(input, &mut padded[..bytes], Scope::Text)?;
    let mut kept = input.kernel.count_ones(padded, len);
    (inner.read)(input, &mut out[..kept])?;
    // Go from the back, so that no value is overwritten before it has moved.
    for (index, &byte) in padded[..bytes].iter().enumerate().rev() {
        let group = 8 * index..len.min(8 * index + 8);
        if byte == 0 || kept == 0 {
            let value = if repeats && kept > 0 {
                out[kept - 1]
            } else {
                fill
            };
            out[group].fill(value);
            continue;
        }
        for at in group.rev() {
            let is_kept = byte >> (at % 8) & 1 == 1;
            let latest = out.get(kept.wrapping_sub(1)).copied().unwrap_or(fill);
            out[at] = std::hint::select_unpredictable(is_kept | repeats, latest, fill);
            kept -= usize::from(is_kept);
        }
    }
    Ok(())
}

fn read_sparse(
    input: &mut Reader,
    out: &mut [u64],
    inner: Inner,
    repeats: bool,
    mut fill: u64,
) -> Result<(), Fault> {
    let count = header::read_count(&mut input.bits, out.len() / SPARSE_RATIO)?;
    let (mut gaps, mut kept, mut rest) = (vec![0; count], vec![0; count], out);
    (inner.read)(input, &mut gaps)?;
    (inner.read)(input, &mut kept)?;
    for (gap, value) in gaps.into_iter().zip(kept) {
        if gap >= rest.len() as u64 {
            return Err(Fault::MalformedColumn);
        }
        rest[..gap as usize].fill(fill);
        rest[gap as usize] = value;
        rest = &mut rest[gap as usize + 1..];
        fill = if repeats { value } else { fill };
    }
    rest.fill(fill);
    Ok(())
}

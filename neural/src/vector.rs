//! Arithmetic on rows of numbers, written so that the compiler turns it into vector instructions.

/// Sums are kept in this many parts, since the compiler may not reorder a single one.
const LANES: usize = 16;

/// Compiles a function once for each kind of vector instruction, and chooses at run time.
macro_rules! vectorized {
    ($function:item) => {
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512vl+avx512dq+avx512bw+fma",
            "x86_64+avx2+fma"
        ))]
        $function
    };
}
pub(crate) use vectorized;

/// Combines `term(a, b)` over two rows.
#[inline(always)]
fn reduce(
    (a, b): (&[f32], &[f32]),
    start: f32,
    term: impl Fn(f32, f32) -> f32,
    combine: impl Fn(f32, f32) -> f32,
) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut parts = [start; LANES];
    for (a, b) in a.iter().zip(b) {
        parts = std::array::from_fn(|lane| combine(parts[lane], term(a[lane], b[lane])));
    }
    let eight: [f32; 8] = std::array::from_fn(|lane| combine(parts[lane], parts[lane + 8]));
    let four: [f32; 4] = std::array::from_fn(|lane| combine(eight[lane], eight[lane + 4]));
    let whole = combine(combine(four[0], four[2]), combine(four[1], four[3]));
    a_rest.iter().zip(b_rest).fold(whole, |whole, (&a, &b)| combine(whole, term(a, b)))
}

#[inline(always)]
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    reduce((a, b), 0.0, |a, b| a * b, |a, b| a + b)
}

#[inline(always)]
pub(crate) fn sum(row: &[f32]) -> f32 {
    reduce((row, row), 0.0, |a, _| a, |a, b| a + b)
}

#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f32], row: &[f32], scale: f32) {
    sum.iter_mut().zip(row).for_each(|(sum, value)| *sum += scale * value);
}

/// The exponential to about seven digits. The library's own is a call, which cannot be vectorised.
#[inline(always)]
pub(crate) fn exp(x: f32) -> f32 {
    // Adding this leaves the nearest integer in the lowest bits.
    const ROUNDER: f32 = 12_582_912.0;
    // The lower limit keeps products of results away from subnormal numbers, which are slow.
    let x = x.clamp(-40.0, 80.0);
    let rounded = x * std::f32::consts::LOG2_E + ROUNDER;
    let rest = x - (rounded - ROUNDER) * std::f32::consts::LN_2;
    let series = [120.0, 24.0, 6.0, 2.0, 1.0, 1.0]
        .into_iter()
        .fold(1.0 / 720.0, |sum, factorial: f32| sum * rest + 1.0 / factorial);
    series * f32::from_bits(rounded.to_bits().wrapping_add(127) << 23)
}

#[inline(always)]
pub(crate) fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + exp(-x))
}

#[inline(always)]
pub(crate) fn tanh(x: f32) -> f32 {
    2.0 * sigmoid(2.0 * x) - 1.0
}

/// Turns scores into probabilities.
#[inline(always)]
pub(crate) fn softmax(row: &mut [f32]) {
    let highest = reduce((row, row), f32::MIN, |a, _| a, |a, b| if a > b { a } else { b });
    row.iter_mut().for_each(|value| *value = exp(*value - highest));
    let scale = 1.0 / sum(row);
    row.iter_mut().for_each(|value| *value *= scale);
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_exponential_agrees_with_the_library() {
        for x in (-3900..7900).map(|step| step as f32 / 100.0) {
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 1e-5, "{x}");
        }
    }
}

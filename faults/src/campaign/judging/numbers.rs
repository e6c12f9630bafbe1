//! Comparing two texts whose numbers may differ a little.

/// Whether the texts are the same but for their decimal numbers, and for the spaces that pad those.
pub(super) fn are_close(mut golden: &[u8], mut faulty: &[u8], tolerance: f64) -> bool {
    // A digit within a name, such as `x1` or `0x7f3`, is no number.
    let mut is_in_word = false;
    loop {
        let numbers = if is_in_word && golden.first().is_some_and(u8::is_ascii_digit) {
            None
        } else {
            leading_number(golden).and_then(|ours| Some((ours, leading_number(faulty)?)))
        };
        if let Some(((expected, golden_rest), (got, faulty_rest))) = numbers {
            // Reading decimals rounds them, which must not put 1.01 beyond 1% of 1.00.
            let allowed = (tolerance + 2.0 * f64::EPSILON) * expected.abs();
            let is_near = expected.is_finite() && (got - expected).abs() <= allowed;
            if !is_near
                && golden[..golden.len() - golden_rest.len()] != faulty[..faulty.len() - faulty_rest.len()]
            {
                return false;
            }
            (golden, faulty, is_in_word) = (golden_rest, faulty_rest, false);
            continue;
        }
        let Some(&byte) = golden.first().filter(|&byte| faulty.first() == Some(byte)) else {
            return golden.is_empty() && faulty.is_empty();
        };
        // Passing all spaces at once keeps a long row of them from taking quadratic time.
        let length = run_of(golden, |&next| next == b' ').min(run_of(faulty, |&next| next == b' ')).max(1);
        (golden, faulty) = (&golden[length..], &faulty[length..]);
        is_in_word = byte.is_ascii_alphanumeric() || byte == b'_';
    }
}

fn run_of(text: &[u8], belongs: impl Fn(&u8) -> bool) -> usize {
    text.iter().take_while(|byte| belongs(byte)).count()
}

/// The number that follows any spaces, and the rest of the text.
fn leading_number(text: &[u8]) -> Option<(f64, &[u8])> {
    let text = &text[run_of(text, |&byte| byte == b' ')..];
    let past =
        |at: usize, signs: &[u8]| at + usize::from(text.get(at).is_some_and(|byte| signs.contains(byte)));
    let past_digits = |at: usize| at + run_of(&text[at..], u8::is_ascii_digit);
    // A point or an `e` belongs to it only if digits follow.
    let past_part = |end: usize, start: usize| {
        if start > end && past_digits(start) > start { past_digits(start) } else { end }
    };
    let whole = past_digits(past(0, b"+-"));
    let mantissa = past_part(whole, past(whole, b"."));
    let letter = past(mantissa, b"eEdD");
    let end = if letter > mantissa { past_part(mantissa, past(letter, b"+-")) } else { mantissa };
    let number = str::from_utf8(&text[..end]).ok()?;
    // Fortran writes `D` for `E`.
    let with_e = || (end > mantissa).then(|| number.replace(['d', 'D'], "e").parse().ok())?;
    Some((number.parse().ok().or_else(with_e)?, &text[end..]))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn only_numbers_may_differ() {
        let cases = [
            ("pi 3.14159\n", "pi 3.14160\n", true),
            ("pi 3.14159\n", "pi 3.15159\n", false),
            ("x=  9.9999,", "x= 10.0001,", true),
            ("1e-3 ms", "0.0010001 ms", true),
            ("-0.000", "0.000", true),
            ("0.000", "0.001", false),
            ("100000.", "100001.", true),
            ("100000.", "100001", false),
            ("1.000", "1.001", true),
            ("1.000", "1.00101", false),
            ("1.0D+03", "0.10001D+04", true),
            ("1.0D+9999", "1.0D+9998", false),
            ("1.5", "nan", false),
            ("1e999", "2e999", false),
            ("1e999 1.00001", "1e999 1.00002", true),
            ("x100000", "x100001", false),
            ("0x100000", "0x100001", false),
            ("1 2", "12", false),
            ("1.0", "1.0 ", false),
            ("a  b", "a b", false),
            ("5e", "5E", false),
        ];
        for (golden, faulty, is_close) in cases {
            assert_eq!(
                are_close(golden.as_bytes(), faulty.as_bytes(), 1e-3),
                is_close,
                "{golden} and {faulty}"
            );
        }
    }

    #[test]
    fn the_tolerance_is_relative_to_the_golden_number() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(2);
        for _ in 0..2000 {
            let golden = random.random_range(-9.0..9.0) * 10f64.powi(random.random_range(-30..30));
            let error: f64 = random.random_range(-2e-6..2e-6);
            let (ours, theirs) = (format!("[{golden:e}]"), format!("[{:40}]", golden * (1.0 + error)));
            assert_eq!(
                are_close(ours.as_bytes(), theirs.as_bytes(), 1e-6),
                error.abs() < 1e-6,
                "{ours} {theirs}"
            );
        }
    }
}

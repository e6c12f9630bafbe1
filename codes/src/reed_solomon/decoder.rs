//! Finds the errors in one codeword: syndromes, Berlekamp-Massey, Chien search and Forney's formula.
//!
//! The byte at index i of an n-byte word is the coefficient of x^(n − 1 − i).

use super::field::{ORDER, add_multiple, alpha, divide, evaluate, multiply, product};

/// Each stage of a decoding. Stages that were not reached are empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    /// The received polynomial at α^0, α^1 and so on.
    pub(crate) syndromes: Vec<u8>,
    /// Λ(x), whose roots are the inverses of α^p for each damaged power p.
    pub(crate) locator: Vec<u8>,
    /// Ω(x) = S(x)Λ(x), cut to the degree of Λ.
    pub(crate) evaluator: Vec<u8>,
    /// The index of each damaged or erased byte, and what to XOR it with.
    pub(crate) errors: Vec<(usize, u8)>,
    pub(crate) failure: Option<Failure>,
}

/// Why a word is beyond repair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    TooManyErasures,
    TooManyErrors,
    /// Fewer of the locator's roots lie in the word than its degree says.
    MissingRoots {
        found: usize,
    },
}

/// Decodes a word of `len` bytes from its `remainder` by the generator, lowest power first.
pub(super) fn decode(remainder: &[u8], len: usize, erasures: &[usize]) -> Trace {
    // The generator is zero at each α^i, so the word and its remainder have the same value there.
    let syndromes = (0..remainder.len()).map(|i| evaluate(remainder, i)).collect();
    let mut trace = Trace { syndromes, ..Trace::default() };
    trace.failure = find_errors(&mut trace, len, erasures).err();
    trace
}

fn find_errors(trace: &mut Trace, len: usize, erasures: &[usize]) -> Result<(), Failure> {
    let checks = trace.syndromes.len();
    if erasures.len() > checks {
        return Err(Failure::TooManyErasures);
    }
    let known =
        erasures.iter().fold(vec![1], |locator, index| product(&locator, &[1, alpha(len - 1 - index)]));
    trace.locator = berlekamp_massey(&trace.syndromes, &known);
    let degree = trace.locator.len() - 1;
    if 2 * degree - erasures.len() > checks {
        return Err(Failure::TooManyErrors);
    }

    let is_root = |&power: &usize| evaluate(&trace.locator, ORDER - power) == 0;
    let powers: Vec<usize> = (0..len).rev().filter(is_root).take(degree).collect();
    if powers.len() < degree {
        return Err(Failure::MissingRoots { found: powers.len() });
    }

    trace.evaluator = product(&trace.locator, &trace.syndromes[..degree.max(1)]);
    trace.evaluator.truncate(degree);
    // Modulo 2, differentiating leaves only the odd powers.
    let derivative: Vec<u8> = (1..=degree).map(|i| if i % 2 == 1 { trace.locator[i] } else { 0 }).collect();
    for power in powers {
        let ratio = divide(evaluate(&trace.evaluator, ORDER - power), evaluate(&derivative, ORDER - power));
        trace.errors.push((len - 1 - power, multiply(alpha(power), ratio)));
    }
    Ok(())
}

/// The shortest recurrence that generates the syndromes and has the erasures' locator as a factor.
fn berlekamp_massey(syndromes: &[u8], known: &[u8]) -> Vec<u8> {
    let erased = known.len() - 1;
    let (mut locator, mut correction) = (known.to_vec(), known.to_vec());
    for step in erased..syndromes.len() {
        let terms = locator.iter().zip(syndromes[..=step].iter().rev());
        let discrepancy =
            terms.fold(0, |sum, (&coefficient, &syndrome)| sum ^ multiply(coefficient, syndrome));
        correction.insert(0, 0);
        if discrepancy == 0 {
            continue;
        }
        if correction.len() > locator.len() {
            let scaled = locator.iter().map(|&coefficient| divide(coefficient, discrepancy)).collect();
            locator.resize(correction.len(), 0);
            add_multiple(&mut locator, discrepancy, &std::mem::replace(&mut correction, scaled));
        } else {
            add_multiple(&mut locator, discrepancy, &correction);
        }
    }
    locator
}

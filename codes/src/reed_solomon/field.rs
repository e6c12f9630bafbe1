//! GF(256): bytes as polynomials modulo x^8 + x^4 + x^3 + x^2 + 1. Addition is XOR.
//!
//! Polynomials over the field are slices with the lowest power first.

const MODULUS: u16 = 0x11D;

/// The number of non-zero elements, each of which is a power of α = 2.
pub(crate) const ORDER: usize = 255;

/// The powers of α twice over, so that two logarithms can be added without reducing the sum.
static POWERS: [u8; 512] = {
    let (mut powers, mut power, mut exponent) = ([0; 512], 1u16, 0);
    while exponent < 512 {
        powers[exponent] = power as u8;
        power = if power & 0x80 == 0 { power << 1 } else { power << 1 ^ MODULUS };
        exponent += 1;
    }
    powers
};

static LOGARITHMS: [u8; 256] = {
    let (mut logarithms, mut exponent) = ([0; 256], 0);
    while exponent < ORDER {
        logarithms[POWERS[exponent] as usize] = exponent as u8;
        exponent += 1;
    }
    logarithms
};

pub(crate) fn alpha(exponent: usize) -> u8 {
    POWERS[exponent % ORDER]
}

fn logarithm(element: u8) -> usize {
    LOGARITHMS[usize::from(element)].into()
}

pub(crate) fn multiply(a: u8, b: u8) -> u8 {
    if a == 0 || b == 0 { 0 } else { POWERS[logarithm(a) + logarithm(b)] }
}

/// `b` must not be zero.
pub(crate) fn divide(a: u8, b: u8) -> u8 {
    multiply(a, POWERS[ORDER - logarithm(b)])
}

/// The polynomial's value at α^`exponent`.
pub(crate) fn evaluate(polynomial: &[u8], exponent: usize) -> u8 {
    // Unlike Horner's rule, no term waits for the one before.
    let (step, mut power, mut sum) = (exponent % ORDER, 0, 0);
    for &coefficient in polynomial {
        if coefficient != 0 {
            sum ^= POWERS[logarithm(coefficient) + power];
        }
        power = if power + step >= ORDER { power + step - ORDER } else { power + step };
    }
    sum
}

pub(crate) fn product(a: &[u8], b: &[u8]) -> Vec<u8> {
    let mut product = vec![0; a.len() + b.len() - 1];
    for (power, &factor) in a.iter().enumerate() {
        add_multiple(&mut product[power..], factor, b);
    }
    product
}

/// Adds `factor` × `polynomial` to `sum`, dropping the terms that `sum` has no room for.
pub(crate) fn add_multiple(sum: &mut [u8], factor: u8, polynomial: &[u8]) {
    sum.iter_mut().zip(polynomial).for_each(|(term, &coefficient)| *term ^= multiply(factor, coefficient));
}

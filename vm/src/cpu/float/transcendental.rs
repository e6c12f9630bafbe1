//! The x87's logarithms, exponential and trigonometry.
//!
//! Processors differ in the last bit of these. Here each is a series in [`Precise`] numbers, rounded once.

use super::Class::{Denormal, Infinite, Normal, Zero};
use super::exception::{INEXACT, UNDERFLOW};
use super::{Context, Number, Precise};

const ONE: Precise = Precise::ONE;
const MOST_TERMS: usize = 64;
/// A series ends at a term that is this many bits below its first.
const ENOUGH_BITS: i32 = 100;
/// π/2 × 2^65. The x87 reduces angles by this 66-bit value, not by the true π (SDM volume 1, 8.3.8).
const QUARTER_TURN: u128 = 0x3_243F_6A88_85A3_08D3;

static RECIPROCALS: [Precise; 2 * MOST_TERMS + 2] = {
    let (mut table, mut divisor) = ([ONE; 2 * MOST_TERMS + 2], 2);
    while divisor < table.len() {
        table[divisor] = Precise::reciprocal(divisor as u32);
        divisor += 1;
    }
    table
};

/// `first`, and the terms that `term` gives for 1, 2, 3 and so on.
fn series(first: Precise, mut term: impl FnMut(usize) -> Precise) -> Precise {
    let terms = (1..MOST_TERMS).map(&mut term);
    terms
        .take_while(|term| !term.is_zero() && term.exponent > first.exponent - ENOUGH_BITS)
        .fold(first, |sum, term| sum + term)
}

/// e^x − 1 = x + x²/2! + x³/3! + …
fn exp_minus_one(x: Precise) -> Precise {
    let mut term = x;
    series(x, |n| {
        term = term * x * RECIPROCALS[n + 1];
        term
    })
}

/// sin x = x − x³/3! + …, for a `lowest_power` of 1, and cos x = 1 − x²/2! + …, for 0.
fn wave(x: Precise, lowest_power: usize) -> Precise {
    let (mut term, factor) = (if lowest_power == 1 { x } else { ONE }, -(x * x));
    series(term, |n| {
        term = term * factor * RECIPROCALS[2 * n + lowest_power - 1] * RECIPROCALS[2 * n + lowest_power];
        term
    })
}

/// For a tiny x a wave's series ends after its first term, while the truth is a little nearer to zero.
fn just_below(value: Precise) -> Precise {
    value - value.times_two_to(-ENOUGH_BITS)
}

/// x + x·f/3 + x·f²/5 + …, which is artanh x where f is x², and arctan x where f is −x².
fn odd_series(x: Precise, factor: Precise) -> Precise {
    let mut power = x;
    series(x, |n| {
        power = power * factor;
        power * RECIPROCALS[2 * n + 1]
    })
}

/// log₂(1 + x) for a small x, as ln(1 + x) = 2 artanh(x / (2 + x)).
fn log2_near_one(x: Precise) -> Precise {
    let ratio = x / (x + Precise::integer(2));
    odd_series(ratio, ratio * ratio).times_two_to(1) * Precise::LOG2_E
}

/// Of a positive number, whose significand is first brought between 3/4 and 3/2.
fn log2(x: Precise) -> Precise {
    let whole = x.exponent + i32::from(x.significand >> 126 == 3);
    Precise::integer(whole) + log2_near_one(x.times_two_to(-whole) - ONE)
}

/// The angle of the point (x, y), both positive. Symmetry brings the series' argument below 1/2.
fn arctan(y: Precise, x: Precise) -> Precise {
    let small = |ratio: Precise| odd_series(ratio, -(ratio * ratio));
    if y.exceeds(x) {
        Precise::PI.times_two_to(-1) - arctan(x, y)
    } else if y.times_two_to(1).exceeds(x) {
        Precise::PI.times_two_to(-2) + small((y - x) / (y + x))
    } else {
        small(y / x)
    }
}

/// An angle as whole quarter turns, and a rest of at most an eighth of a turn either way.
#[derive(Clone, Copy)]
struct Angle {
    quarters: u8,
    rest: Precise,
}

impl Angle {
    /// The number is below 2^63.
    fn of(x: Number) -> Self {
        if x.exponent < -1 {
            return Self { quarters: 0, rest: x.into() };
        }
        let scaled = u128::from(x.significand) << (x.exponent + 2);
        let (quarters, rest) = (scaled / QUARTER_TURN, scaled % QUARTER_TURN);
        let over = 2 * rest > QUARTER_TURN;
        let quarters = (quarters + u128::from(over)) as u8;
        let rest = Precise::scaled(over != x.negative, if over { QUARTER_TURN - rest } else { rest }, -65);
        Self { quarters: if x.negative { quarters.wrapping_neg() } else { quarters }, rest }
    }

    fn sine(self) -> Precise {
        let value = wave(self.rest, usize::from(self.quarters & 1 == 0));
        if self.quarters & 2 == 0 { value } else { -value }
    }

    fn cosine(self) -> Precise {
        Self { quarters: self.quarters.wrapping_add(1), ..self }.sine()
    }
}

impl Context {
    /// Rounds a value that is known not to be exact, even where its 128 bits end in zeros.
    fn approximate(&mut self, value: Precise) -> Number {
        self.round_precise(Precise { significand: value.significand | u128::from(!value.is_zero()), ..value })
    }

    /// 2^x − 1. It is defined from −1 to 1; outside, processors leave the operand.
    pub fn two_to_the_minus_one(&mut self, x: Number) -> Number {
        if let Some(nan) = self.nan(x, x) {
            return nan;
        }
        self.note_denormals(x, x);
        match x.class {
            Infinite if x.negative => Number::integer(-1),
            Zero | Infinite => x,
            _ if x.magnitude() >= Number::ONE.magnitude() => {
                self.raised |= INEXACT;
                if x == Number::integer(-1) { Number::scaled(true, 1, -1) } else { x }
            }
            _ => self.approximate(exp_minus_one(Precise::from(x) * Precise::LN_2)),
        }
    }

    /// y × log₂ x.
    pub fn y_log2_x(&mut self, x: Number, y: Number) -> Number {
        if let Some(nan) = self.nan(x, y) {
            return nan;
        }
        match (x.class, y.class) {
            (Zero, Zero) => self.invalid(),
            (Zero, Infinite) => y.with_sign(!y.negative),
            (Zero, _) => self.divided_by_zero(!y.negative),
            _ if x.negative => self.invalid(),
            (Infinite, _) => self.multiply(x, y),
            _ if x == Number::ONE => self.multiply(Number::zero(false), y),
            (_, Normal | Denormal) if x.significand.is_power_of_two() => {
                self.note_denormals(x, y);
                let product = self.multiply(Number::integer(x.exponent.into()), y);
                // Processors do not notice that this may be exact.
                let tiny = product.exponent < self.format.least_exponent();
                self.raised |= INEXACT | if tiny { UNDERFLOW } else { 0 };
                product
            }
            _ => self.times_logarithm(log2(x.into()), x, y),
        }
    }

    /// y × log₂(1 + x), which keeps the digits of a small x.
    pub fn y_log2_x_plus_one(&mut self, x: Number, y: Number) -> Number {
        if let Some(nan) = self.nan(x, y) {
            return nan;
        }
        match x.class {
            _ if x.negative && x.magnitude() >= Number::ONE.magnitude() => self.invalid(),
            Zero | Infinite => self.multiply(x, y),
            _ if x.exponent < -2 => self.times_logarithm(log2_near_one(x.into()), x, y),
            _ => self.times_logarithm(log2(Precise::from(x) + ONE), x, y),
        }
    }

    /// The logarithm of `x` is finite, and not zero.
    fn times_logarithm(&mut self, logarithm: Precise, x: Number, y: Number) -> Number {
        self.note_denormals(x, y);
        match y.class {
            Zero | Infinite => y.with_sign(y.negative != logarithm.negative),
            _ => self.approximate(logarithm * y.into()),
        }
    }

    /// The angle of the point (x, y).
    pub fn arctangent(&mut self, x: Number, y: Number) -> Number {
        if let Some(nan) = self.nan(x, y) {
            return nan;
        }
        self.note_denormals(x, y);
        let acute = match (x.class, y.class) {
            (Infinite, Infinite) => Precise::PI.times_two_to(-2),
            (Infinite, _) | (_, Zero) if !x.negative => return Number::zero(y.negative),
            (Infinite, _) | (_, Zero) => Precise::ZERO,
            (Zero, _) | (_, Infinite) => Precise::PI.times_two_to(-1),
            _ => arctan(y.with_sign(false).into(), x.with_sign(false).into()),
        };
        self.approximate(if x.negative { Precise::PI - acute } else { acute }.with_sign(y.negative))
    }

    /// `None`, with no exception, if the angle is too large to reduce.
    fn circular(&mut self, x: Number, at_zero: Number, function: fn(Angle) -> Precise) -> Option<Number> {
        if let Some(nan) = self.nan(x, x) {
            return Some(nan);
        }
        self.note_denormals(x, x);
        match x.class {
            Infinite => Some(self.invalid()),
            Zero => Some(at_zero),
            _ => (x.exponent < 63).then(|| self.approximate(function(Angle::of(x)))),
        }
    }

    pub fn sine(&mut self, x: Number) -> Option<Number> {
        self.circular(x, x, |angle| just_below(angle.sine()))
    }

    pub fn cosine(&mut self, x: Number) -> Option<Number> {
        self.circular(x, Number::ONE, |angle| just_below(angle.cosine()))
    }

    pub fn tangent(&mut self, x: Number) -> Option<Number> {
        self.circular(x, x, |angle| angle.sine() / angle.cosine())
    }
}

//! Comparing words: bitwise operators, Hamming distance and subnet masks.

use std::net::Ipv4Addr;

use crate::Bits;
use crate::bits::ones;
use crate::error::{Result, require};
use crate::working::count;

/// A bitwise operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operator {
    /// 1 where both words have a 1: a mask keeps some bits and clears the rest.
    And,
    /// 1 where either word has a 1: a mask sets some bits.
    Or,
    /// 1 where the words differ.
    Xor,
}

impl Operator {
    /// Combines two words of one length.
    pub fn apply(self, a: &[bool], b: &[bool]) -> Result<Bits> {
        require!(
            a.len() == b.len(),
            Length,
            "the words must be the same length, but one has {} and another {}; leading zeros count",
            count(a.len(), "bit"),
            b.len()
        );
        let combine = |(&a, &b): (&bool, &bool)| match self {
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
        };
        Ok(a.iter().zip(b).map(combine).collect())
    }
}

/// The Hamming distance: the number of places where two words differ.
pub fn distance(a: &[bool], b: &[bool]) -> Result<usize> {
    Ok(ones(&Operator::Xor.apply(a, b)?))
}

/// The closest pair in a set of codewords, which decides what the code can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MinimumDistance {
    /// The distance between them.
    pub distance: usize,
    /// Their indices.
    pub between: (usize, usize),
}

impl MinimumDistance {
    /// The most codewords in a set.
    pub const MAX_WORDS: usize = 4096;

    /// Compares every pair of `words`.
    pub fn of(words: &[Bits]) -> Result<Self> {
        let (count, most) = (words.len(), Self::MAX_WORDS);
        require!((2..=most).contains(&count), Length, "a distance needs 2 to {most} words, not {count}");
        let mut closest = Self { distance: usize::MAX, between: (0, 1) };
        let packed: Vec<Vec<u8>> = words.iter().map(Bits::to_bytes).collect();
        for (i, word) in words.iter().enumerate() {
            distance(&words[0], word)?;
            for j in i + 1..count {
                let distance =
                    packed[i].iter().zip(&packed[j]).map(|(a, b)| (a ^ b).count_ones() as usize).sum();
                if distance < closest.distance {
                    closest = Self { distance, between: (i, j) };
                }
            }
        }
        Ok(closest)
    }

    /// How many errors the code always detects, if it corrects none.
    pub const fn detects(&self) -> usize {
        self.distance.saturating_sub(1)
    }

    /// How many errors the code can always correct.
    pub const fn corrects(&self) -> usize {
        self.detects() / 2
    }
}

/// An IPv4 network and its mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subnet {
    pub(crate) network: Ipv4Addr,
    pub(crate) mask: Ipv4Addr,
}

impl Subnet {
    /// The network that holds `address`.
    pub fn new(address: Ipv4Addr, mask: Ipv4Addr) -> Result<Self> {
        let bits = mask.to_bits();
        require!(
            bits.leading_ones() == bits.count_ones(),
            Value,
            "{mask} is not a subnet mask, which is all ones and then all zeros"
        );
        Ok(Self { network: address & mask, mask })
    }

    /// The network's own address.
    pub const fn network(&self) -> Ipv4Addr {
        self.network
    }

    /// Whether `address` is in this network.
    pub fn holds(&self, address: Ipv4Addr) -> bool {
        address & self.mask == self.network
    }
}

//! The words that choose a code, a checksum and an action.

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Name {
    /// One even-parity bit
    #[value(alias = "parity-even")]
    Parity,
    /// One odd-parity bit
    ParityOdd,
    /// Copies of each bit, and a majority vote
    #[value(alias = "majority")]
    Repetition,
    /// Copies of the whole word, as the machine stores them
    Tmr,
    /// Corrects one error
    Hamming,
    /// Corrects one error and detects two
    Secded,
    /// SEC-DED on 32-bit words
    Secded32,
    /// SEC-DED on 64-bit words
    Secded64,
    /// Corrects one 4-bit chip of 36 and detects two
    Chipkill,
    /// Bare data
    None,
    /// 8-bit and 16-bit sums
    Checksum,
    /// Cyclic redundancy check; also `divide` and `list`
    Crc,
    /// Reed-Solomon over GF(256)
    #[value(alias = "reed-solomon")]
    Rs,
    /// Packed BCD; also `add`
    #[value(alias = "bcd-packed")]
    Bcd,
    /// BCD with a byte for each digit; also `add`
    BcdUnpacked,
    /// Each digit plus three
    Excess3,
    /// Two ones among five bits for each digit
    #[value(name = "2-out-of-5", aliases = ["2of5", "two-out-of-five"])]
    TwoOutOfFive,
    /// ASCII with a parity bit
    Ascii,
    /// EBCDIC, code page 037
    Ebcdic,
    /// UTF-8
    Utf8,
    /// UTF-16, high byte first
    #[value(alias = "utf-16be")]
    Utf16,
    /// UTF-16, low byte first
    Utf16le,
    /// The 14-bit teaching float
    #[value(alias = "float")]
    Float14,
    /// IEEE 754 single precision
    #[value(alias = "ieee")]
    Float32,
    /// Tool: where two words or files differ
    Xor,
    /// Tool: keep bits with a mask
    And,
    /// Tool: set bits with a mask
    Or,
    /// Tool: the distance of two words, or the minimum distance of a set
    Distance,
    /// Tool: the Hamming check bits that M data bits need
    CheckBits,
    /// Tool: whether a network (192.168.12.0/22) holds some addresses
    Subnet,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Kind {
    /// The sum, with its carries dropped
    Sum,
    /// The sum, with its carries added back in
    EndAround,
    /// The one's complement of the sum
    #[value(alias = "ones-complement")]
    Ones,
    /// The two's complement of the sum
    #[value(alias = "twos-complement")]
    Twos,
    /// The one's complement of the end-around sum; 16 bits unless --width says 8
    Internet,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Action {
    Encode,
    Decode,
    #[value(alias = "analyse")]
    Analyze,
    Divide,
    List,
    Add,
}

/// How a value is spelt on the command line.
pub(super) fn spelling(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

impl Name {
    pub(super) fn is_tool(self) -> bool {
        matches!(self, Self::Xor | Self::And | Self::Or | Self::Distance | Self::CheckBits | Self::Subnet)
    }

    pub(super) fn actions(self) -> Vec<Action> {
        let own: &[Action] = match self {
            Self::Crc => &[Action::Divide, Action::List],
            Self::Bcd | Self::BcdUnpacked => &[Action::Add],
            _ => &[],
        };
        [&[Action::Encode, Action::Decode, Action::Analyze], own].concat()
    }
}

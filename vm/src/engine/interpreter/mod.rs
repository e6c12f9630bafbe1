//! The interpreter: blocks of decoded instructions, whose handlers are specialised for their operands and chained.

mod block;
mod chain;
mod followed;
mod peephole;
mod quick;

pub(super) use block::Block;
pub(super) use chain::Chained;

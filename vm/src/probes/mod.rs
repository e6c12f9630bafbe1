//! What the host watches a run with. The layers above report to these, and the guest can notice none of them.

mod pages;
mod points;
mod trace;

pub use pages::PageUse;
pub(crate) use pages::PageUses;
pub use points::Watch;
pub(crate) use points::{DebugPoints, Watchpoint};
pub use trace::Trace;
pub(crate) use trace::{WIDE_REGISTERS, WideUses};

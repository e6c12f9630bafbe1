//! What stands in for a guest's operating system or firmware.

pub(crate) mod files;
pub(crate) mod firmware;
mod host;
mod input;
pub(crate) mod linux;
mod notice;
pub(crate) mod pc;
mod screen;
pub(crate) mod work;

use files::{Handles, Tree};
use firmware::Firmware;
use linux::Process;
pub(crate) use notice::Notice;
pub use screen::ScreenOutput;

/// What the host does for the guest. It is part of the machine's state.
#[derive(Clone, Default, PartialEq)]
pub(crate) enum Services {
    /// A kernel or ROM has the machine to itself.
    #[default]
    None,
    Linux(Process),
    Firmware(Firmware),
}

impl Services {
    #[inline]
    pub fn process(&self) -> Option<&Process> {
        if let Self::Linux(process) = self { Some(process) } else { None }
    }

    pub fn tree(&self) -> Option<&Tree> {
        self.handles().map(|handles| &handles.tree)
    }

    fn handles(&self) -> Option<&Handles> {
        match self {
            Self::None => None,
            Self::Linux(process) => Some(&process.files),
            Self::Firmware(firmware) => Some(&firmware.files),
        }
    }

    pub fn configure_files(&mut self, withheld_folders: &[Vec<u8>], output_is_file: bool) {
        let handles = match self {
            Self::Linux(process) => &mut process.files,
            Self::Firmware(firmware) => &mut firmware.files,
            Self::None => return,
        };
        let with_id =
            |path: &Vec<u8>| Some((handles.tree.locate(Tree::HOME, path).ok()?.node?, path.clone()));
        handles.withheld = std::sync::Arc::new(withheld_folders.iter().filter_map(with_id).collect());
        handles.output_is_file = output_is_file;
    }

    fn firmware(&self) -> Option<&Firmware> {
        if let Self::Firmware(firmware) = self { Some(firmware) } else { None }
    }
}

pub(crate) fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

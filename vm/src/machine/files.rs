//! The files of a Linux or DOS guest, as the host looks at them.

use super::Machine;
use crate::events::{Event, EventKind};
use crate::services::Notice;
use crate::services::files::Files;

impl Machine {
    /// All the files and folders that the guest has now: those that it was given, as it has left them, and its own.
    pub fn files(&self) -> Files {
        self.system.services.tree().map(|tree| tree.files()).unwrap_or_default()
    }

    /// Those of [`Self::files`] that the guest has made, written or renamed.
    pub fn written_files(&self) -> Files {
        self.system.services.tree().map(|tree| tree.written_files()).unwrap_or_default()
    }

    /// Whether this is the notice of a file that the guest has looked for in vain, and may yet make itself.
    pub fn tells_of_missed_file(&self, event: &Event) -> bool {
        let EventKind::Notice(text) = &event.kind else { return false };
        let mut misses = self.system.notices.iter().filter(|notice| matches!(notice, Notice::NoFile { .. }));
        misses.any(|notice| notice.to_string() == *text)
    }

    /// A sentence for each call, file or room that the guest has asked for in vain. A file that is there by now
    /// does not count.
    pub fn unmet_requests(&self) -> Vec<String> {
        let files = self.files();
        let is_unmet = |notice: &&Notice| match notice {
            Notice::NoFile { path } => !files.contains(path),
            _ => notice.is_of_a_lack(),
        };
        self.system.notices.iter().filter(is_unmet).map(Notice::to_string).collect()
    }
}

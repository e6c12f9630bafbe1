//! Scripted input: wait for some output, then type.

use std::collections::VecDeque;
use std::sync::Arc;

/// A dialogue with the guest. It is part of the machine's state, so it repeats exactly.
///
/// ```
/// use syndrome_vm::devices::Script;
///
/// let list_files = Script::new().expect("$ ").send("ls\n").expect("$ ").stop();
/// assert!(!list_files.is_empty());
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Script {
    actions: Vec<Action>,
}

/// One part of a [`Script`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Wait for this output.
    Expect(Vec<u8>),
    /// Type this.
    Send(Vec<u8>),
    /// End the run.
    Stop,
}

impl Script {
    /// A script that does nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Waits until the guest prints this text. Only output after the last match counts.
    pub fn expect(self, text: impl Into<Vec<u8>>) -> Self {
        let text = text.into();
        if text.is_empty() { self } else { self.then(Action::Expect(text)) }
    }

    /// Types this text.
    pub fn send(self, text: impl Into<Vec<u8>>) -> Self {
        self.then(Action::Send(text.into()))
    }

    /// Ends the run as if the guest had exited with code 0.
    pub fn stop(self) -> Self {
        self.then(Action::Stop)
    }

    /// What it does, in order.
    pub fn actions(&self) -> &[Action] {
        &self.actions
    }

    /// Whether the script does nothing.
    pub fn is_empty(&self) -> bool {
        self.actions.is_empty()
    }

    fn then(mut self, action: Action) -> Self {
        self.actions.push(action);
        self
    }
}

/// A script, and how far it has come.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Player {
    script: Arc<Script>,
    next: usize,
    /// How many bytes of the awaited text the output ends with.
    matched: usize,
}

impl Player {
    pub fn new(script: Script) -> Self {
        Self { script: Arc::new(script), next: 0, matched: 0 }
    }

    pub fn awaited(&self) -> Option<&[u8]> {
        match self.script.actions.get(self.next) {
            Some(Action::Expect(text)) => Some(text),
            _ => None,
        }
    }

    /// Acts up to the next wait. Returns whether the script stops the run.
    pub fn play(&mut self, typed: &mut VecDeque<u8>) -> bool {
        while let Some(action @ (Action::Send(_) | Action::Stop)) = self.script.actions.get(self.next) {
            self.next += 1;
            let Action::Send(text) = action else { return true };
            typed.extend(text);
        }
        false
    }

    /// Takes one byte of output. Returns whether the script stops the run.
    pub fn observe(&mut self, byte: u8, typed: &mut VecDeque<u8>) -> bool {
        let Some(text) = self.awaited() else { return false };
        let seen = &text[..self.matched];
        let longest =
            (0..=seen.len()).rev().find(|&kept| text[kept] == byte && seen.ends_with(&text[..kept]));
        let matched = longest.map_or(0, |kept| kept + 1);
        if matched < text.len() {
            self.matched = matched;
            return false;
        }
        (self.next, self.matched) = (self.next + 1, 0);
        self.play(typed)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn each_prompt_gets_its_own_answer() {
        let mut player = Player::new(Script::new().send("a").expect("$ ").send("b").expect("$ ").stop());
        let mut typed = VecDeque::new();
        assert!(!player.play(&mut typed));
        assert_eq!(typed, b"a");
        assert_eq!(b"$$ x$ y".iter().position(|&byte| player.observe(byte, &mut typed)), Some(5));
        assert_eq!(typed, b"ab");
    }

    proptest! {
        #[test]
        fn a_wait_ends_at_the_first_occurrence(text in "[ab]{1,5}", output in "[ab]{0,40}") {
            let mut player = Player::new(Script::new().expect(&*text).stop());
            let stopped = output.bytes().position(|byte| player.observe(byte, &mut VecDeque::new()));
            prop_assert_eq!(stopped, output.find(&text).map(|start| start + text.len() - 1));
        }
    }
}

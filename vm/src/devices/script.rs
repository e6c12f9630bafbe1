//! Scripted input: wait for some output, then type.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{STEPS_PER_SECOND, Screen};

/// The steps between two looks at the screen, while a script waits for text there.
pub(super) const LOOK_STEPS: u64 = STEPS_PER_SECOND / 1000;
/// Text that may be older than the last input counts once the screen has stood still for so many looks.
const STILL_LOOKS: u32 = 50;
/// A screen that never stands still is given so many.
const MOST_LOOKS: u32 = 1000;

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
    /// Wait for this text on the screen.
    ExpectScreen(Vec<u8>),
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

    /// Waits until the screen [shows](Screen::shows) this text. Text that was there when the script last typed
    /// counts only once the guest has dealt with that input.
    ///
    /// The input of such a script goes [where the guest listens](crate::Machine::type_where_guest_listens).
    pub fn expect_screen(self, text: impl Into<Vec<u8>>) -> Self {
        let text = text.into();
        if text.is_empty() { self } else { self.then(Action::ExpectScreen(text)) }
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

    /// Whether it waits for text on the screen at some point.
    pub fn reads_screen(&self) -> bool {
        self.actions.iter().any(|action| matches!(action, Action::ExpectScreen(_)))
    }

    fn then(mut self, action: Action) -> Self {
        self.actions.push(action);
        self
    }
}

/// Why the screen is looked at.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Look {
    /// [`LOOK_STEPS`] have passed.
    Regular,
    /// The guest does nothing more without input.
    Last,
}

/// Since the script last typed, each look has found the awaited text, so that may be an old prompt.
#[derive(Clone, Debug, Default, PartialEq)]
struct Doubt {
    screen: String,
    /// The looks since the guest took the input, and those of them since the screen changed.
    looks: u32,
    still_looks: u32,
}

impl Doubt {
    fn is_over(&mut self, screen: &Screen) -> bool {
        let text = screen.text();
        self.still_looks = if text == self.screen { self.still_looks + 1 } else { 0 };
        (self.screen, self.looks) = (text, self.looks + 1);
        self.still_looks >= STILL_LOOKS || self.looks >= MOST_LOOKS
    }
}

/// A script, and how far it has come.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Player {
    script: Arc<Script>,
    next: usize,
    /// How many bytes of the awaited text the output ends with.
    matched: usize,
    doubt: Option<Doubt>,
}

impl Player {
    pub fn new(script: Script) -> Self {
        Self { script: Arc::new(script), ..Self::default() }
    }

    pub fn awaited(&self) -> Option<&[u8]> {
        match self.script.actions.get(self.next) {
            Some(Action::Expect(text)) => Some(text),
            _ => None,
        }
    }

    pub fn awaited_on_screen(&self) -> Option<&[u8]> {
        match self.script.actions.get(self.next) {
            Some(Action::ExpectScreen(text)) => Some(text),
            _ => None,
        }
    }

    /// Returns whether the wait for the screen is over, so that the script must be played on.
    pub fn see(&mut self, screen: &Screen, look: Look, is_input_taken: bool) -> bool {
        if !self.awaited_on_screen().is_some_and(|text| screen.shows(text)) {
            self.doubt = None;
            return false;
        }
        let is_over = |doubt: &mut Doubt| is_input_taken && (look == Look::Last || doubt.is_over(screen));
        if !self.doubt.as_mut().is_none_or(is_over) {
            return false;
        }
        (self.next, self.doubt) = (self.next + 1, None);
        true
    }

    /// Acts up to the next wait. Returns whether the script stops the run.
    pub fn play(&mut self, typed: &mut VecDeque<u8>) -> bool {
        while let Some(action @ (Action::Send(_) | Action::Stop)) = self.script.actions.get(self.next) {
            self.next += 1;
            let Action::Send(text) = action else { return true };
            typed.extend(text);
            self.doubt = self.awaited_on_screen().map(|_| Doubt::default());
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

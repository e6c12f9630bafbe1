//! Interned token text: each spelling is hashed and classified once.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::rc::Rc;

use rustc_hash::FxSeededState;

use crate::keywords::{self, Keyword};
use crate::text::readable;

const LONGEST_SHOWN: usize = 4095;

/// A spelling. The first 256 are the single bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Name(u32);

impl Name {
    pub const fn of_byte(byte: u8) -> Self {
        Self(byte as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

struct Entry {
    text: Rc<[u8]>,
    lower_case: Name,
    keyword: Keyword,
}

pub(crate) struct Names {
    entries: Vec<Entry>,
    index: HashMap<Rc<[u8]>, Name, FxSeededState>,
    /// Memory taken since [`Self::take_growth`] was last called.
    growth: usize,
}

impl Names {
    pub fn new() -> Self {
        // A random seed, so that no source can be made of names that collide.
        let hasher = FxSeededState::with_seed(RandomState::new().hash_one(0) as usize);
        let single = |byte: u8| Entry {
            text: Rc::new([byte]),
            lower_case: Name::of_byte(byte.to_ascii_lowercase()),
            keyword: Keyword::None,
        };
        Self { entries: (0..=255).map(single).collect(), index: HashMap::with_hasher(hasher), growth: 0 }
    }

    #[inline]
    pub fn intern(&mut self, text: &[u8]) -> Name {
        if let &[byte] = text {
            return Name::of_byte(byte);
        }
        match self.index.get(text) {
            Some(&name) => name,
            None => self.add(text),
        }
    }

    fn add(&mut self, text: &[u8]) -> Name {
        let caseless = matches!(text.first(), Some(b'0'..=b'9' | b'"' | b'\'' | b'`'));
        let folded = (!caseless && text.iter().any(u8::is_ascii_uppercase))
            .then(|| self.intern(&text.to_ascii_lowercase()));
        let name = Name(self.entries.len() as u32);
        let keyword = folded.map_or_else(|| keywords::classify(text), |folded| self.keyword(folded));
        let text: Rc<[u8]> = text.into();
        self.growth += text.len() + 2 * size_of::<Entry>();
        self.entries.push(Entry { text: text.clone(), lower_case: folded.unwrap_or(name), keyword });
        self.index.insert(text, name);
        name
    }

    pub fn take_growth(&mut self) -> usize {
        std::mem::take(&mut self.growth)
    }

    pub fn text(&self, name: Name) -> &[u8] {
        &self.entries[name.index()].text
    }

    /// The text, for messages and symbol tables. Like NASM's, these keep only so much of a name.
    pub fn show(&self, name: Name) -> String {
        let text = self.text(name);
        readable(&text[..text.len().min(LONGEST_SHOWN)])
    }

    pub fn lower_case(&self, name: Name) -> Name {
        self.entries[name.index()].lower_case
    }

    pub fn lower_text(&self, name: Name) -> &[u8] {
        self.text(self.lower_case(name))
    }

    pub fn keyword(&self, name: Name) -> Keyword {
        self.entries[name.index()].keyword
    }
}

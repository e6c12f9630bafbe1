//! The bytes of memory, and copies of them that share the pages which did not change.

use std::alloc::{Layout, handle_alloc_error};
use std::ops::Range;
use std::sync::Arc;

use memmap2::MmapMut;

use crate::units::PAGE_BYTES;

const PAGE: usize = PAGE_BYTES as usize;
/// Pages are shared in groups, so that two copies are compared without a look at every page.
const GROUP_PAGES: usize = 256;

type Page = [u8; PAGE];
/// `None` is a page, or a group of pages, that was never written.
type Group = [Option<Arc<Page>>; GROUP_PAGES];

static ZERO_PAGE: Page = [0; PAGE];
static EMPTY_GROUP: Group = [const { None }; GROUP_PAGES];

/// An unchanging copy of all memory.
#[derive(Clone)]
pub(crate) struct RamImage {
    groups: Arc<Vec<Option<Arc<Group>>>>,
}

fn same<T>(left: Option<&Arc<T>>, right: Option<&Arc<T>>) -> bool {
    left.map(Arc::as_ptr) == right.map(Arc::as_ptr)
}

impl RamImage {
    fn shared_page(&self, frame: usize) -> Option<&Arc<Page>> {
        self.groups[frame / GROUP_PAGES].as_ref()?[frame % GROUP_PAGES].as_ref()
    }

    pub fn page(&self, frame: u32) -> &Page {
        self.shared_page(frame as usize).map_or(&ZERO_PAGE, |page| page)
    }

    /// The frames that the two do not share.
    fn frames_apart_from<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = u32> + 'a {
        let groups = if Arc::ptr_eq(&self.groups, &other.groups) { 0 } else { self.groups.len() };
        (0..groups)
            .filter(|&group| !same(self.groups[group].as_ref(), other.groups[group].as_ref()))
            .flat_map(|group| {
                let (ours, theirs) = (self.group(group), other.group(group));
                let mut pairs = (0..GROUP_PAGES).map(move |page| (page, &ours[page], &theirs[page]));
                std::iter::from_fn(move || {
                    pairs.find(|(_, ours, theirs)| !same(ours.as_ref(), theirs.as_ref()))
                })
                .map(move |(page, ..)| (group * GROUP_PAGES + page) as u32)
            })
    }

    fn group(&self, group: usize) -> &Group {
        self.groups[group].as_deref().unwrap_or(&EMPTY_GROUP)
    }
}

pub(crate) struct Ram {
    /// Whole pages of the host's, which cost it nothing until they are touched.
    bytes: MmapMut,
    /// Whether the host can map them a second time.
    pub is_shared: bool,
    /// What `bytes` holds outside the dirty frames.
    base: RamImage,
    dirty: Vec<u32>,
    is_dirty: Vec<bool>,
    was_blank: Vec<bool>,
}

impl Ram {
    /// `bytes` is a whole number of pages.
    pub fn new(bytes: u32) -> Self {
        let frames = bytes as usize / PAGE;
        Self {
            bytes: MmapMut::map_anon(bytes as usize)
                .unwrap_or_else(|_| handle_alloc_error(Layout::new::<Page>())),
            is_shared: false,
            base: RamImage { groups: Arc::new(vec![None; frames.div_ceil(GROUP_PAGES)]) },
            dirty: Vec::new(),
            is_dirty: vec![false; frames],
            was_blank: vec![false; frames],
        }
    }

    pub fn size(&self) -> u32 {
        self.bytes.len() as u32
    }

    #[inline(always)]
    pub fn get(&self, span: Range<u32>) -> &[u8] {
        &self.bytes[span.start as usize..span.end as usize]
    }

    #[inline(always)]
    pub fn plain(&self) -> &[u8] {
        &self.bytes
    }

    /// For writes to frames that are already marked dirty.
    #[inline(always)]
    pub fn plain_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    /// Where the host has the bytes, for code that is given them by address.
    pub fn host_address(&mut self) -> usize {
        self.bytes.as_mut_ptr().expose_provenance()
    }

    /// Writes within one page.
    pub fn put(&mut self, address: u32, bytes: &[u8]) {
        self.mark_dirty(address / PAGE_BYTES);
        self.bytes[address as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    pub fn mark_dirty(&mut self, frame: u32) {
        self.was_blank[frame as usize] = false;
        if !std::mem::replace(&mut self.is_dirty[frame as usize], true) {
            self.dirty.push(frame);
        }
    }

    pub fn dirty_bytes(&self) -> usize {
        self.dirty.len() * PAGE
    }

    /// Whether a frame holds only zeros. The answer is kept until the frame is next marked dirty.
    pub fn is_blank(&mut self, frame: u32) -> bool {
        let is_untouched = !self.is_dirty[frame as usize] && self.base.shared_page(frame as usize).is_none();
        let is_blank = is_untouched || self.was_blank[frame as usize] || *self.page(frame) == ZERO_PAGE;
        self.was_blank[frame as usize] = is_blank;
        is_blank
    }

    pub fn page(&self, frame: u32) -> &Page {
        &self.bytes.as_chunks().0[frame as usize]
    }

    /// Copies what changed since the last save or restore. No frame is dirty afterwards.
    pub fn save(&mut self) -> RamImage {
        for frame in std::mem::take(&mut self.dirty) {
            self.is_dirty[frame as usize] = false;
            if self.page(frame) != self.base.page(frame) {
                let page = Arc::new(*self.page(frame));
                let group = &mut Arc::make_mut(&mut self.base.groups)[frame as usize / GROUP_PAGES];
                let group = group.get_or_insert_with(|| Arc::new([const { None }; GROUP_PAGES]));
                Arc::make_mut(group)[frame as usize % GROUP_PAGES] = Some(page);
            }
        }
        self.base.clone()
    }

    /// The frames that may differ from `image`, each once.
    pub fn frames_apart_from<'a>(&'a self, image: &'a RamImage) -> impl Iterator<Item = u32> + 'a {
        let clean = self.base.frames_apart_from(image).filter(|&frame| !self.is_dirty[frame as usize]);
        self.dirty.iter().copied().chain(clean)
    }

    /// The frames that hold anything but zeros, in order.
    pub fn used_frames(&self) -> Vec<u32> {
        let blank = RamImage { groups: Arc::new(vec![None; self.base.groups.len()]) };
        let mut frames: Vec<u32> =
            self.frames_apart_from(&blank).filter(|&frame| *self.page(frame) != ZERO_PAGE).collect();
        frames.sort_unstable();
        frames
    }

    /// Becomes a copy of `image`. `replacing` sees each frame that is copied, with its old and new contents.
    /// The frames that are dirty can stay so, for a TLB that goes on writing to them.
    pub fn restore(
        &mut self,
        image: &RamImage,
        stay_dirty: bool,
        mut replacing: impl FnMut(u32, &Page, &Page),
    ) {
        let clean = self.base.frames_apart_from(image).filter(|&frame| !self.is_dirty[frame as usize]);
        for frame in self.dirty.iter().copied().chain(clean) {
            self.was_blank[frame as usize] = false;
            let page = &mut self.bytes.as_chunks_mut().0[frame as usize];
            replacing(frame, page, image.page(frame));
            *page = *image.page(frame);
        }
        if !stay_dirty {
            self.dirty.drain(..).for_each(|frame| self.is_dirty[frame as usize] = false);
        }
        if !Arc::ptr_eq(&self.base.groups, &image.groups) {
            self.base = image.clone();
        }
    }
}

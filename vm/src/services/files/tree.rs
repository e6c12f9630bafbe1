//! The tree of files and folders while a guest runs. There are no links, so each node has one name.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Answer, Contents, DEEPEST, FIXTURES, Files, LONGEST_NAME, Refusal, names, refuse_unless};

/// A node's number. None is used twice, so a listing in their order can go on after any change.
pub(crate) type Id = u64;
type Name = Arc<[u8]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Device {
    Null,
    Zero,
    Random,
    Input,
    Output,
    Error,
    /// Like `Output`, but never a file.
    Terminal,
    Full,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Body {
    File(Contents),
    Folder(Arc<BTreeMap<Name, Id>>),
    Device(Device),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Node {
    pub body: Body,
    /// The permission bits of Unix.
    pub mode: u32,
    /// `None` for a file that has lost its name, and is still open.
    pub folder: Option<Id>,
    name: Name,
    /// Whether the guest has made, written or renamed it.
    is_written: bool,
}

/// Where a path leads: a name in a folder, and what has that name.
pub(crate) struct Place {
    pub folder: Id,
    pub name: Vec<u8>,
    pub node: Option<Id>,
    /// Whether the path ends in a slash.
    pub wants_folder: bool,
    pub is_folder: bool,
}

impl Place {
    pub fn existing(&self) -> Answer<Id> {
        let id = self.node.ok_or(Refusal::NoFile)?;
        refuse_unless(self.is_folder || !self.wants_folder, Refusal::NotAFolder).map(|()| id)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tree {
    nodes: Arc<BTreeMap<Id, Node>>,
    next_id: Id,
    bytes: u64,
    /// What it was made from, until the first change. A guest that only reads has its result at once.
    given: Option<Files>,
}

impl Tree {
    pub const ROOT: Id = 1;
    pub const HOME: Id = Self::ROOT + 2;
    const DEVICES: Id = Self::ROOT + 4;
    const LAST_FIXTURE: Id = Self::ROOT + FIXTURES.len() as Id;

    pub fn new(files: &Files) -> Self {
        let folder = || Body::Folder(Arc::default());
        let root = Node {
            body: folder(),
            mode: 0o755,
            folder: Some(Self::ROOT),
            name: [].into(),
            is_written: false,
        };
        let nodes = Arc::new([(Self::ROOT, root)].into());
        let mut tree = Self { nodes, next_id: Self::ROOT + 1, bytes: 0, given: None };
        let fixtures = FIXTURES.map(|(path, device)| (path, device.map_or_else(folder, Body::Device)));
        let given = files
            .entries
            .iter()
            .map(|(path, file)| (&path[..], file.clone().map_or_else(folder, Body::File)));
        for (path, body) in fixtures.into_iter().chain(given) {
            let mode = if matches!(body, Body::Folder(_)) { 0o755 } else { 0o644 };
            let made = tree.locate(Self::ROOT, path).and_then(|place| tree.insert(&place, body, mode));
            debug_assert!(made.is_ok(), "a set of files keeps the same limits");
        }
        Arc::make_mut(&mut tree.nodes).values_mut().for_each(|node| node.is_written = false);
        Self { given: Some(files.clone()), ..tree }
    }

    pub fn node(&self, id: Id) -> Answer<&Node> {
        self.nodes.get(&id).ok_or(Refusal::NoFile)
    }

    fn nodes_mut(&mut self) -> &mut BTreeMap<Id, Node> {
        self.given = None;
        Arc::make_mut(&mut self.nodes)
    }

    fn node_mut(&mut self, id: Id) -> Answer<&mut Node> {
        self.nodes_mut().get_mut(&id).ok_or(Refusal::NoFile)
    }

    pub fn entries(&self, folder: Id) -> Answer<&BTreeMap<Name, Id>> {
        let Body::Folder(entries) = &self.node(folder)?.body else { return Err(Refusal::NotAFolder) };
        Ok(entries)
    }

    fn entries_mut(&mut self, folder: Id) -> Answer<&mut BTreeMap<Name, Id>> {
        let Body::Folder(entries) = &mut self.node_mut(folder)?.body else { return Err(Refusal::NotAFolder) };
        Ok(Arc::make_mut(entries))
    }

    pub fn contents(&self, file: Id) -> Answer<&Contents> {
        let Body::File(contents) = &self.node(file)?.body else { return Err(Refusal::IsAFolder) };
        Ok(contents)
    }

    fn contents_mut(&mut self, file: Id) -> Answer<&mut Contents> {
        let Node { body: Body::File(contents), is_written, .. } = self.node_mut(file)? else {
            return Err(Refusal::IsAFolder);
        };
        *is_written = true;
        Ok(contents)
    }

    /// 0 for all but a file.
    pub fn size(&self, id: Id) -> u64 {
        self.contents(id).map_or(0, Contents::size)
    }

    pub fn free_bytes(&self) -> u64 {
        Files::MOST_BYTES - self.bytes
    }

    /// Follows a path, from `start` if it is relative.
    pub fn locate(&self, start: Id, path: &[u8]) -> Answer<Place> {
        self.locate_by(start, path, |entries, name| entries.get(name).copied())
    }

    /// Like [`Self::locate`], but a name that no entry has exactly matches in any letter case.
    pub fn locate_in_any_case(&self, start: Id, path: &[u8]) -> Answer<Place> {
        self.locate_by(start, path, |entries, name| {
            let similar = || entries.iter().find(|entry| entry.0.eq_ignore_ascii_case(name));
            entries.get_key_value(name).or_else(similar).map(|(_, &id)| id)
        })
    }

    fn locate_by(
        &self,
        start: Id,
        path: &[u8],
        find: impl Fn(&BTreeMap<Name, Id>, &[u8]) -> Option<Id>,
    ) -> Answer<Place> {
        refuse_unless(!path.is_empty(), Refusal::NoFile)?;
        let mut folder = if path.starts_with(b"/") { Self::ROOT } else { start };
        let (mut node, mut last) = (Some(folder), &b"."[..]);
        for name in names(path) {
            (folder, last) = (node.ok_or(Refusal::NoFolder)?, name);
            let entries = self.entries(folder)?;
            refuse_unless(name.len() <= LONGEST_NAME, Refusal::NameTooLong)?;
            node = match name {
                b"." => Some(folder),
                b".." => self.node(folder)?.folder,
                _ => find(entries, name),
            };
        }
        let is_folder = node.is_some_and(|node| self.entries(node).is_ok());
        Ok(Place { folder, name: last.into(), node, wants_folder: path.ends_with(b"/"), is_folder })
    }

    /// The node and the folders above it, short of the root.
    fn lineage(&self, id: Id) -> impl Iterator<Item = Id> {
        std::iter::successors(Some(id), |&id| self.node(id).ok()?.folder).take_while(|&id| id != Self::ROOT)
    }

    /// The absolute path, which is empty for the root.
    pub fn path(&self, id: Id) -> Answer<Vec<u8>> {
        self.lineage(id).try_fold(Vec::new(), |rest, id| Ok([b"/", &self.node(id)?.name[..], &rest].concat()))
    }

    /// The most names in a path that begins with this node's.
    fn height(&self, id: Id) -> usize {
        1 + self.entries(id).into_iter().flatten().map(|(_, &inner)| self.height(inner)).max().unwrap_or(0)
    }

    /// The nodes from `first` on that are in a folder, each with its name.
    pub fn list(&self, folder: Id, first: Id) -> impl Iterator<Item = (Id, &[u8], &Node)> {
        let later = self.nodes.range(first.max(Self::ROOT + 1)..);
        later.filter(move |(_, node)| node.folder == Some(folder)).map(|(&id, node)| (id, &*node.name, node))
    }

    /// What a call that walks over the nodes costs the host, in bytes copied.
    pub fn walk_work(&self) -> usize {
        8 * self.nodes.len()
    }

    /// As Unix counts them: a folder has its name, its `.`, and the `..` of each folder in it.
    pub fn links(&self, id: Id) -> u32 {
        let folders =
            |entries: &BTreeMap<Name, Id>| entries.values().filter(|&&id| self.entries(id).is_ok()).count();
        let is_named = self.node(id).is_ok_and(|node| node.folder.is_some());
        self.entries(id).map_or(is_named.into(), |entries| 2 + folders(entries) as u32)
    }

    pub fn create(&mut self, place: &Place, body: Body, mode: u32) -> Answer<Id> {
        refuse_unless(place.node.is_some() || place.folder != Self::DEVICES, Refusal::Denied)?;
        self.insert(place, body, mode)
    }

    fn insert(&mut self, place: &Place, body: Body, mode: u32) -> Answer<Id> {
        refuse_unless(place.node.is_none(), Refusal::Exists)?;
        refuse_unless(self.lineage(place.folder).count() < DEEPEST, Refusal::Full)?;
        let id = self.create_nameless(body, mode)?;
        self.attach(id, place).map(|()| id)
    }

    pub fn create_nameless(&mut self, body: Body, mode: u32) -> Answer<Id> {
        refuse_unless(self.nodes.len() < Self::LAST_FIXTURE as usize + Files::MOST_FILES, Refusal::Full)?;
        let id = self.next_id;
        self.nodes_mut().insert(id, Node { body, mode, folder: None, name: [].into(), is_written: true });
        self.next_id += 1;
        self.bytes += self.size(id);
        Ok(id)
    }

    fn attach(&mut self, id: Id, place: &Place) -> Answer {
        let name = Name::from(&place.name[..]);
        self.entries_mut(place.folder)?.insert(Arc::clone(&name), id);
        let node = self.node_mut(id)?;
        (node.folder, node.name, node.is_written) = (Some(place.folder), name, true);
        Ok(())
    }

    fn detach(&mut self, id: Id) -> Answer {
        let node = self.node_mut(id)?;
        let (folder, name) = (node.folder.take().ok_or(Refusal::NoFile)?, Arc::clone(&node.name));
        self.entries_mut(folder)?.remove(&name);
        Ok(())
    }

    fn movable(place: &Place) -> Answer<Id> {
        let id = place.existing()?;
        refuse_unless(
            id > Self::LAST_FIXTURE && !matches!(&place.name[..], b"." | b".."),
            Refusal::IsAFixture,
        )?;
        Ok(id)
    }

    /// Takes the name of a file, or of an empty folder. The node stays until [`Self::forget_if_nameless`].
    pub(super) fn unlink(&mut self, place: &Place, is_folder: bool) -> Answer {
        match self.entries(place.existing()?) {
            Ok(_) if !is_folder => return Err(Refusal::IsAFolder),
            Ok(entries) => refuse_unless(entries.is_empty(), Refusal::NotEmpty)?,
            Err(refusal) => refuse_unless(!is_folder, refusal)?,
        }
        self.detach(Self::movable(place)?)
    }

    pub(super) fn forget_if_nameless(&mut self, id: Id) {
        if self.node(id).is_ok_and(|node| node.folder.is_none()) {
            self.bytes -= self.size(id);
            self.nodes_mut().remove(&id);
        }
    }

    /// Whatever was at `to` loses its name.
    pub(super) fn rename(&mut self, from: &Place, to: &Place) -> Answer {
        let id = Self::movable(from)?;
        refuse_unless(to.folder != Self::DEVICES, Refusal::Denied)?;
        refuse_unless(from.is_folder || !to.wants_folder, Refusal::NotAFolder)?;
        refuse_unless(self.lineage(to.folder).all(|above| above != id), Refusal::IntoItself)?;
        refuse_unless(self.lineage(to.folder).count() + self.height(id) <= DEEPEST, Refusal::Full)?;
        match to.node {
            Some(old) if old == id => return Ok(()),
            Some(old) if self.lineage(id).any(|above| above == old) => return Err(Refusal::NotEmpty),
            Some(_) => self.unlink(to, from.is_folder)?,
            None => {}
        }
        self.detach(id)?;
        self.attach(id, to)
    }

    pub fn set_mode(&mut self, id: Id, mode: u32) -> Answer {
        self.node_mut(id).map(|node| node.mode = mode & 0o7777)
    }

    pub fn resize(&mut self, file: Id, size: u64) -> Answer {
        let old = self.contents(file)?.size();
        refuse_unless(size <= old + self.free_bytes(), Refusal::Full)?;
        self.contents_mut(file)?.resize(size as usize);
        self.bytes = self.bytes - old + size;
        Ok(())
    }

    /// Writes as much as there is room for, and returns how much that is.
    pub fn write(&mut self, file: Id, offset: u64, bytes: &[u8]) -> Answer<usize> {
        if bytes.is_empty() {
            return Ok(0);
        }
        let size = self.contents(file)?.size();
        let count = bytes.len().min((size + self.free_bytes()).saturating_sub(offset) as usize);
        refuse_unless(count > 0, Refusal::Full)?;
        self.resize(file, size.max(offset + count as u64))?;
        self.contents_mut(file)?.overwrite(offset as usize, &bytes[..count]);
        Ok(count)
    }

    /// All that has a name, but for the fixtures.
    pub fn files(&self) -> Files {
        self.given.clone().unwrap_or_else(|| self.gather(|_| true))
    }

    /// What the guest has made, written or renamed. What is in a renamed folder counts too.
    pub fn written_files(&self) -> Files {
        self.gather(|id| self.lineage(id).any(|id| self.nodes[&id].is_written))
    }

    fn gather(&self, is_wanted: impl Fn(Id) -> bool) -> Files {
        let named = self.nodes.range(Self::LAST_FIXTURE + 1..).filter(|(_, node)| node.folder.is_some());
        let wanted = named.map(|(&id, _)| id).filter(|&id| is_wanted(id));
        Files::of(
            wanted.filter_map(|id| Some((self.path(id).ok()?, self.contents(id).ok().cloned()))).collect(),
        )
    }

    /// About how much of the host's memory no copy shares.
    pub fn unshared_bytes(&self) -> usize {
        let own = |&id| size_of::<Node>() + self.contents(id).map_or(0, Contents::unshared_bytes);
        if Arc::strong_count(&self.nodes) == 1 { self.nodes.keys().map(own).sum() } else { 0 }
    }
}

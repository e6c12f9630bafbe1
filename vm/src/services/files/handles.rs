//! What a program has open, by the small numbers that Linux calls descriptors and DOS handles.

use std::collections::BTreeMap;
use std::sync::Arc;

use open_flags::{ACCESS, CREATE, EXCLUSIVE, ONLY_FOLDER, READ_ONLY, READ_WRITE, TRUNCATE, WRITE_ONLY};

use super::{Answer, Body, Contents, Device, Files, Id, Place, Refusal, Tree, refuse_unless};

/// As Linux numbers them. The kinds of access have the same numbers in DOS.
pub(crate) mod open_flags {
    pub const ACCESS: u32 = 3;
    pub const READ_ONLY: u32 = 0;
    pub const WRITE_ONLY: u32 = 1;
    pub const READ_WRITE: u32 = 2;
    pub const CREATE: u32 = 0o100;
    pub const EXCLUSIVE: u32 = 0o200;
    pub const TRUNCATE: u32 = 0o1000;
    pub const APPEND: u32 = 0o2000;
    pub const NONBLOCKING: u32 = 0o4000;
    pub const ONLY_FOLDER: u32 = 0o20_0000;
    pub const CLOSE_ON_EXEC: u32 = 0o200_0000;
    pub const NAMELESS: u32 = 0o2000_0000;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Device(Device),
    Node(Id),
}

/// One opening of a file. The copies of a handle share it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Open {
    pub target: Target,
    pub position: u64,
    pub flags: u32,
}

impl Open {
    pub fn may_read(&self) -> bool {
        matches!(self.flags & ACCESS, READ_ONLY | READ_WRITE)
    }

    pub fn may_write(&self) -> bool {
        matches!(self.flags & ACCESS, WRITE_ONLY | READ_WRITE)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Handle {
    /// Its index in `Handles::opens`.
    open: usize,
    closes_on_exec: bool,
}

/// A program's files, and its ways into them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Handles {
    pub tree: Tree,
    pub working_folder: Id,
    /// The folders that lack what the host's hold, with the paths that the user wrote.
    pub withheld: Arc<BTreeMap<Id, Vec<u8>>>,
    pub output_is_file: bool,
    handles: Vec<Option<Handle>>,
    opens: Vec<Option<Open>>,
    pub most_handles: usize,
}

/// The first index from `lowest` on that holds nothing.
fn vacancy<T>(slots: &[Option<T>], lowest: usize) -> usize {
    lowest + slots.iter().skip(lowest).take_while(|slot| slot.is_some()).count()
}

fn put<T: Clone>(slots: &mut Vec<Option<T>>, index: usize, value: T) {
    slots.resize(slots.len().max(index + 1), None);
    slots[index] = Some(value);
}

impl Handles {
    /// The first handles lead to `devices`.
    pub fn new(files: &Files, devices: &[Device], most_handles: usize) -> Self {
        let open = |&device| Some(Open { target: Target::Device(device), position: 0, flags: READ_WRITE });
        Self {
            tree: Tree::new(files),
            working_folder: Tree::HOME,
            withheld: Arc::default(),
            output_is_file: false,
            handles: (0..devices.len()).map(|open| Some(Handle { open, closes_on_exec: false })).collect(),
            opens: devices.iter().map(open).collect(),
            most_handles,
        }
    }

    fn handle(&mut self, handle: u32) -> Answer<&mut Handle> {
        self.handles.get_mut(handle as usize).and_then(Option::as_mut).ok_or(Refusal::BadHandle)
    }

    pub fn get(&mut self, handle: u32) -> Answer<&mut Open> {
        let index = self.handle(handle)?.open;
        self.opens[index].as_mut().ok_or(Refusal::BadHandle)
    }

    pub fn closes_on_exec(&mut self, handle: u32) -> Answer<&mut bool> {
        self.handle(handle).map(|handle| &mut handle.closes_on_exec)
    }

    /// The first free handle from `lowest` on.
    pub fn free_handle(&self, lowest: u32) -> Answer<u32> {
        let free = vacancy(&self.handles, lowest as usize);
        refuse_unless(free < self.most_handles, Refusal::TooManyHandles).map(|()| free as u32)
    }

    /// `mode` is for a file that this creates.
    pub fn open(&mut self, place: &Place, flags: u32, mode: u32) -> Answer<u32> {
        self.free_handle(0)?;
        let target = match place.node {
            None if flags & CREATE == 0 => return Err(Refusal::NoFile),
            _ if flags & CREATE != 0 && place.wants_folder => return Err(Refusal::IsAFolder),
            None => Target::Node(self.tree.create(place, Body::File(Contents::default()), mode)?),
            Some(_) if flags & (CREATE | EXCLUSIVE) == CREATE | EXCLUSIVE => return Err(Refusal::Exists),
            Some(_) => self.enter(place.existing()?, flags)?,
        };
        self.open_target(target, flags)
    }

    fn enter(&mut self, id: Id, flags: u32) -> Answer<Target> {
        let node = self.tree.node(id)?;
        let (reads, writes) = (flags & ACCESS != WRITE_ONLY, flags & (ACCESS | TRUNCATE) != READ_ONLY);
        match node.body {
            Body::Folder(_) => refuse_unless(!writes && flags & CREATE == 0, Refusal::IsAFolder)?,
            _ if flags & ONLY_FOLDER != 0 => return Err(Refusal::NotAFolder),
            Body::Device(device) => return Ok(Target::Device(device)),
            Body::File(_) => {}
        }
        let needed = u32::from(reads) * 0o400 + u32::from(writes) * 0o200;
        refuse_unless(node.mode & needed == needed, Refusal::Denied)?;
        if flags & TRUNCATE != 0 {
            self.tree.resize(id, 0)?;
        }
        Ok(Target::Node(id))
    }

    pub fn open_target(&mut self, target: Target, flags: u32) -> Answer<u32> {
        use open_flags::{APPEND, CLOSE_ON_EXEC, NONBLOCKING};
        let (handle, open) = (self.free_handle(0)?, vacancy(&self.opens, 0));
        let lasting = flags & (ACCESS | APPEND | NONBLOCKING);
        put(&mut self.opens, open, Open { target, position: 0, flags: lasting });
        put(&mut self.handles, handle as usize, Handle { open, closes_on_exec: flags & CLOSE_ON_EXEC != 0 });
        Ok(handle)
    }

    /// Makes `copy` lead where `handle` does, in place of where it led.
    pub fn duplicate(&mut self, handle: u32, copy: u32) -> Answer<u32> {
        let open = self.handle(handle)?.open;
        refuse_unless((copy as usize) < self.most_handles, Refusal::BadHandle)?;
        if copy != handle {
            _ = self.close(copy);
            put(&mut self.handles, copy as usize, Handle { open, closes_on_exec: false });
        }
        Ok(copy)
    }

    pub fn close(&mut self, handle: u32) -> Answer {
        let (target, open) = (self.get(handle)?.target, self.handle(handle)?.open);
        self.handles[handle as usize] = None;
        if self.handles.iter().flatten().all(|other| other.open != open) {
            self.opens[open] = None;
        }
        if let Target::Node(id) = target {
            self.release(id);
        }
        Ok(())
    }

    pub fn remove(&mut self, place: &Place, is_folder: bool) -> Answer {
        self.tree.unlink(place, is_folder)?;
        place.node.into_iter().for_each(|id| self.release(id));
        Ok(())
    }

    pub fn rename(&mut self, from: &Place, to: &Place) -> Answer {
        self.tree.rename(from, to)?;
        to.node.into_iter().for_each(|id| self.release(id));
        Ok(())
    }

    /// A file without a name lasts for as long as it is open. A folder does not, so nothing can be made in it.
    fn release(&mut self, id: Id) {
        let is_open = self.opens.iter().flatten().any(|open| open.target == Target::Node(id));
        if !is_open || self.tree.entries(id).is_ok() {
            self.tree.forget_if_nameless(id);
        }
    }
}

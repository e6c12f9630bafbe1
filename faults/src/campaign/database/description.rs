//! Storing a campaign's description, reading it back, and telling two apart.

use rusqlite::Connection;
use syndrome_vm::{CpuModel, DebugInfo, Kind, LineRange, Linear, Symbol};

use super::file::Version;
use super::problem::{Problem, Stored, number};
use super::{inputs, options, rows, select};
use crate::campaign::{Description, Plan, Region, Sampling, Space, Subject};
use crate::fault::is_wide;
use crate::{Target, When};

const OLD_SERVICES: &str = "only one of the two was begun by release 0.1.0, \
                            and so runs on --cpu integer with that release's services";
const OLD_PC: &str =
    "only one of the two was begun by release 0.1.0 or 0.1.1, and so runs on that release's PC";

pub(super) fn store(connection: &Connection, description: &Description) -> Stored<()> {
    let mut insert = connection.prepare("INSERT INTO options VALUES (?, ?)")?;
    description.options().into_iter().try_for_each(|option| insert.execute(option).map(drop))?;
    inputs::store(connection, description)?;
    store_names(connection, description.subject.program.debug_info())?;
    description.spaces.iter().try_for_each(|space| store_space(connection, space))
}

fn store_names(connection: &Connection, names: &DebugInfo) -> Stored<()> {
    let mut insert = connection.prepare("INSERT INTO symbols VALUES (?, ?, ?)")?;
    for symbol in names.symbols() {
        insert.execute((&symbol.name, symbol.address.0, symbol.size))?;
    }
    let mut insert = connection.prepare("INSERT INTO lines VALUES (?, ?, ?, ?)")?;
    for line in names.lines() {
        insert.execute((line.start.0, line.size, &*line.file, line.line))?;
    }
    Ok(())
}

fn store_space(connection: &Connection, space: &Space) -> Stored<()> {
    let Space { ecc, ids, golden_steps, window, .. } = space;
    let [a, b, c, d, e, f, g] = [
        ids.start,
        ids.end - ids.start,
        *golden_steps,
        window.start,
        window.end,
        space.cells(),
        space.steps(),
    ]
    .map(u64::cast_signed);
    connection
        .execute("INSERT INTO schemes VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (ecc.name(), a, b, c, d, e, f, g))?;
    let mut insert = connection.prepare_cached("INSERT INTO regions VALUES (?, ?, ?, ?, ?, ?)")?;
    for region in &space.regions {
        let ((place, address), linear) = (region.first.columns(), region.linear.map(|linear| linear.0));
        insert.execute((
            ecc.name(),
            place,
            address.cast_signed(),
            region.sites.cast_signed(),
            region.cells,
            linear,
        ))?;
    }
    Ok(())
}

pub(super) fn load(connection: &Connection, version: Version) -> Stored<Description> {
    let options = select(connection, "SELECT * FROM options ORDER BY rowid", |row| Ok(row.try_into()?))?;
    let (mut subject, unmet_requests) =
        inputs::load(connection, options::kind(&options)?, load_names(connection)?)?;
    let mut plan = options::apply(&options, &mut subject)?;
    if version == Version::One {
        without_floating_point(&mut subject, &mut plan, &options);
        subject.config.basic_services = matches!(subject.program.kind(), Kind::Linux | Kind::Dos);
    }
    let spaces = load_spaces(connection, &plan)?;
    // In later versions the checksum has seen to this.
    if version == Version::One && !fits(&spaces, &plan) {
        return Err(Problem::damage("its fault space does not fit its options"));
    }
    if version == Version::One && !has_its_symbols(&plan, subject.program.debug_info()) {
        return Err(Problem::damage("its options name a symbol that its program lacks"));
    }
    Ok(Description { subject, plan, spaces, unmet_requests })
}

/// Release 0.1.0 had only the integer processor, so there a target such as `xmm` was a symbol.
fn without_floating_point(subject: &mut Subject, plan: &mut Plan, options: &[(String, String)]) {
    subject.config.cpu = Some(CpuModel::Integer);
    let names = options.iter().filter(|(option, _)| option == "target");
    for (target, (_, name)) in plan.targets.iter_mut().zip(names) {
        if target.registers().iter().copied().any(is_wide) {
            *target = Target::Symbol(name.clone());
        }
    }
}

fn fits(spaces: &[Space], plan: &Plan) -> bool {
    let first_ids = std::iter::once(0).chain(spaces.iter().map(|space| space.ids.end));
    spaces.iter().map(|space| &space.ecc).eq(&plan.schemes)
        && spaces.iter().zip(first_ids).all(|(space, first_id)| {
            space.ids.start == first_id
                && (space.exhaustive || plan.sampling == Sampling::Runs(space.ids.end - first_id))
                && space.cells() > 0
                && !space.window.is_empty()
                && space.window.end <= space.golden_steps
        })
}

fn has_its_symbols(plan: &Plan, names: &DebugInfo) -> bool {
    let moments = plan.from.iter().chain(&plan.to).filter_map(|when| match when {
        When::Label { address, .. } => Some(address),
        When::Step(_) => None,
    });
    let mut labels = [&plan.ok, &plan.fail, &plan.detected].into_iter().flatten().chain(moments);
    let is_lost = |target: &Target| matches!(target, Target::Symbol(name) if names.symbol(name).is_err());
    labels.all(|label| label.resolve(names).is_ok()) && !plan.targets.iter().any(is_lost)
}

fn load_names(connection: &Connection) -> Stored<DebugInfo> {
    let symbols = select(connection, "SELECT * FROM symbols ORDER BY rowid", |row| {
        Ok(Symbol::new(row.get::<_, String>(0)?, Linear(row.get(1)?), row.get(2)?))
    })?;
    let lines = select(connection, "SELECT * FROM lines ORDER BY rowid", |row| {
        Ok(LineRange::new(Linear(row.get(0)?), row.get(1)?, row.get_ref(2)?.as_str()?, row.get(3)?))
    })?;
    Ok(DebugInfo::new(symbols, lines))
}

fn load_spaces(connection: &Connection, plan: &Plan) -> Stored<Vec<Space>> {
    let regions = select(connection, "SELECT * FROM regions ORDER BY rowid", |row| {
        let (first, linear) = (rows::site(row, 1)?, row.get::<_, Option<u32>>(5)?.map(Linear));
        Ok((
            row.get_ref(0)?.as_str()?.parse()?,
            Region { first, sites: number(row, 3)?, cells: row.get::<_, u16>(4)?.into(), linear },
        ))
    })?;
    select(connection, "SELECT * FROM schemes ORDER BY rowid", |row| {
        let (ecc, first_id) = (row.get_ref(0)?.as_str()?.parse()?, number(row, 1)?);
        let regions =
            regions.iter().filter(|(scheme, _)| ecc == *scheme).map(|&(_, region)| region).collect();
        let window = number(row, 4)?..number(row, 5)?;
        let is_all = plan.functions.is_empty() && !plan.results;
        let exposed = if is_all { window.end.saturating_sub(window.start) } else { number(row, 7)? };
        let mut space = Space::new(plan, ecc, number(row, 3)?, window, exposed, regions)?;
        space.ids = first_id..first_id + number(row, 2)?;
        if (space.cells(), space.steps()) != (number(row, 6)?, number(row, 7)?) {
            return Err(Problem::damage("its fault space does not add up"));
        }
        Ok(space)
    })
}

impl Description {
    /// What sets this campaign apart from another, such as "its --seed is 1, here 2"; `None` if they are the same.
    /// The folder that the program lies in, the engine, `--max-steps` and a judge's rule do not count, nor does pruning
    /// a sample.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let (ours, theirs) = (&self.subject, &other.subject);
        let file_name = |path: &str| path.rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
        let parts = [
            ("program differs", ours.program.bytes() == theirs.program.bytes()),
            ("program has another name", file_name(ours.program.name()) == file_name(theirs.program.name())),
            ("symbols differ", ours.program.debug_info().symbols() == theirs.program.debug_info().symbols()),
            ("modules differ", ours.program.modules() == theirs.program.modules()),
            ("arguments differ", ours.config.arguments == theirs.config.arguments),
            ("input differs", ours.input == theirs.input),
            ("files differ", ours.config.files == theirs.config.files),
            ("script differs", ours.script == theirs.script),
            ("disks differ", ours.drives == theirs.drives),
        ];
        let part = parts.into_iter().find(|(_, same)| !same).map(|(part, _)| format!("its {part}"));
        // No option chooses the services, so none would make the two alike.
        let services =
            || (ours.config.basic_services != theirs.config.basic_services).then(|| OLD_SERVICES.into());
        let pc = || (ours.config.first_pc != theirs.config.first_pc).then(|| OLD_PC.into());
        part.or_else(services).or_else(pc).or_else(|| self.different_option(other)).or_else(|| {
            (self.fixed_spaces() != other.fixed_spaces())
                .then(|| "its golden run differs, as it may between releases".into())
        })
    }

    /// The spaces without what is settled only when a margin is met.
    fn fixed_spaces(&self) -> Vec<Space> {
        let mut spaces = self.spaces.clone();
        spaces.iter_mut().filter(|_| self.plan.margin.is_some()).for_each(|space| space.ids = 0..0);
        spaces
    }

    fn different_option(&self, other: &Self) -> Option<String> {
        let (ours, theirs) = (self.options(), other.options());
        let value = |options: &[(&str, String)], name: &str| {
            let values: Vec<_> =
                options.iter().filter(|option| option.0 == name).map(|option| option.1.as_str()).collect();
            if values.is_empty() { "not given".into() } else { values.join(",") }
        };
        let counts = |name: &&str| {
            *name != "max-steps" && (*name != "no-prune" || self.plan.sampling == Sampling::Exhaustive)
        };
        ours.iter().chain(&theirs).map(|(name, _)| *name).filter(counts).find_map(|name| {
            let (ours, theirs) = (value(&ours, name), value(&theirs, name));
            (ours != theirs).then(|| format!("its --{name} is {ours}, here {theirs}"))
        })
    }
}

//! Changing the sizes of the samples in a file's description.

use super::CampaignFile;
use super::checksum;
use super::plausibility::Plausibility;
use super::problem::Stored;
use crate::campaign::{Description, Sampling};

impl CampaignFile {
    /// Within a transaction. Rows keep their ids, and their checksums follow the description's.
    pub(super) fn resize(&mut self, description: Description) -> Stored<()> {
        let connection = &self.link.connection;
        if let Sampling::Runs(runs) = description.plan.sampling {
            connection.execute("UPDATE options SET value = ? WHERE name = 'runs'", [runs.to_string()])?;
        }
        for space in &description.spaces {
            let [first, count] = [space.ids.start, space.ids.end - space.ids.start].map(u64::cast_signed);
            connection.execute(
                "UPDATE schemes SET first_id = ?, experiments = ? WHERE ecc = ?",
                (first, count, space.ecc.name()),
            )?;
        }
        match self.layout.checksum {
            Some(old) => {
                let new = checksum::of_description(connection)?;
                connection.execute("UPDATE campaign SET checksum = ?", [new])?;
                // SQLite has no exclusive or.
                connection.execute(
                    "UPDATE experiments SET checksum = (checksum | ?1) & ~(checksum & ?1)",
                    [old ^ new],
                )?;
                self.layout.checksum = Some(new);
            }
            None => self.plausibility = Some(Plausibility::new(&description)?),
        }
        self.description = description;
        Ok(())
    }
}

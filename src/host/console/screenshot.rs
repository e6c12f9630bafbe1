//! `--screenshot`: the screen at the end of a run, as a picture or as text.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use syndrome_vm::Machine;
use syndrome_vm::devices::Picture;

use crate::host::output::{Output, unless_closed};

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

pub fn parse_path(text: &str) -> Result<PathBuf> {
    let path = PathBuf::from(text);
    if !has_extension(&path, "png") && !has_extension(&path, "txt") {
        bail!("the name must end in .png for a picture, or in .txt for the text");
    }
    Ok(path)
}

/// It is begun before the run, so that a wrong path costs none.
pub struct Screenshot {
    file: Output,
    is_picture: bool,
}

impl Screenshot {
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self { file: Output::create(path)?, is_picture: has_extension(path, "png") })
    }

    pub fn save(mut self, machine: &Machine) -> Result<()> {
        let Some(screen) = machine.screen() else { return Ok(()) };
        let bytes = if self.is_picture { png(&screen.picture())? } else { screen.text().into_bytes() };
        unless_closed(self.file.write_all(&bytes))?;
        self.file.finish()
    }
}

fn png(picture: &Picture) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, picture.width as u32, picture.height as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(picture.pixels.as_flattened())?;
    writer.finish()?;
    Ok(bytes)
}

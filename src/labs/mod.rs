//! Exercises: their files, their tests and their marks.
//!
//! A [`folder::Lab`] and a seed give a [`plan::Plan`] of runs. With a student's [`submission::Sources`]
//! those give [`mark::Marks`], which `check` prints and `grade` writes to files.

pub mod check;
mod execute;
mod feedback;
pub mod folder;
pub mod grade;
mod mark;
mod plan;
mod spec;
mod submission;
mod template;

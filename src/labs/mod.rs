//! Exercises: their files, their tests and their marks.
//!
//! A [`folder::Lab`] and a seed give a [`plan::Plan`] of runs. With a student's [`submission::Sources`]
//! those give [`mark::Marks`], which `check` prints and `grade` writes to files, for each student of a [`class`].

mod aftermath;
pub mod check;
mod class;
mod execute;
mod failures;
mod feedback;
pub mod folder;
pub mod grade;
mod mark;
mod plan;
pub mod spec;
mod submission;
mod template;

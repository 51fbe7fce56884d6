//! Tests on published data, which they read from the folders that environment variables name.

mod cutest;
mod engineering;
mod models;
mod regression;

use std::path::PathBuf;

fn folder(variable: &str) -> PathBuf {
    std::env::var_os(variable).unwrap_or_else(|| panic!("{variable} must name a folder")).into()
}

//! The options that choose PostgreSQL for the history.

use std::path::Path;

use anyhow::Result;
use mimic_engine::DataFolder;
use mimic_history::Address;
use mimic_model::Project;

use crate::commands::WrongCall;

#[derive(clap::Args)]
pub struct DatabaseOptions {
    /// The history is in PostgreSQL, such as postgres://user@host/database; the password comes from PGPASSWORD or ~/.pgpass [default: where the data folder last had it]
    // Plain text, since clap would quote a faulty URL with its password.
    #[arg(long, value_name = "URL")]
    history: Option<String>,
    /// This engine's part of that database [default: from the project's name]
    #[arg(long, value_name = "NAME", requires = "history")]
    history_name: Option<String>,
}

impl DatabaseOptions {
    pub fn address(
        &self,
        data: &Path,
        project: &Project,
        is_simulated: bool,
    ) -> Result<Option<Address>> {
        // Made-up values must not take the plant's name.
        let title = project.settings.name.clone();
        let title = if is_simulated { format!("simulated {title}") } else { title };
        let address = |url| address(url, self.history_name.as_deref(), data, &title);
        self.history.as_deref().map(address).transpose()
    }
}

/// Without a `name` it keeps the one that the folder remembers, so a project can change its title.
pub fn address(url: &str, name: Option<&str>, data: &Path, title: &str) -> Result<Address> {
    let (known, usual) = (DataFolder::database_of(data)?, Address::name_for(title));
    let name = name.or(known.as_ref().map(Address::name)).unwrap_or(&usual);
    Ok(Address::new(url, name).map_err(WrongCall)?)
}

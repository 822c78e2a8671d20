//! What goes wrong in the field: kills, disks, damaged files and peers that misbehave.

mod disks;
mod files;
mod kills;
mod peers;

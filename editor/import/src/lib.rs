//! Legacy HMI files to a project.

//! Tests of Unix features: signals, modes, links, FIFOs, devices, limits and terminals. They use
//! Linux's tools and its `/proc`.

mod clobbering;
mod inputs;
mod limits;
mod live;
mod outputs;
mod readers;
mod removal;
mod surroundings;
mod terminal;

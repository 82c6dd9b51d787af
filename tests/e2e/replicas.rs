//! Snapshots, data trees and acknowledged writes.

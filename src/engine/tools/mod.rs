//! The editing tools that the window, the command line and the fixes share. Each adds to a list of `Edits`.

mod add_point;
mod draw;
mod junction;
mod merge;
mod msag_record;
mod new_number;
mod new_row;
mod polygon;
mod rename;
mod reshape;
mod route;
mod snap;
mod split;
pub mod zones;

pub use add_point::{Facing, add_point};
pub use draw::{add_line, draw, take_name, take_ranges};
pub use junction::{join, move_break, move_end, move_node, trim};
pub use merge::{Difference, merge_lines};
pub use msag_record::{
    add_blank_record, add_msag_records, copy_record, divide_record, merge_records, rename_records,
    set_record_esn, split_record,
};
pub use new_number::NumbersAround;
pub use new_row::{add_feature, date_field, own_shape};
pub use polygon::set_polygon;
pub use rename::{NamedStreet, Renamed, rename_street, set_legacy_name};
pub use reshape::{insert_vertex, move_vertex, remove_vertex, set_shape};
pub use route::route;
pub use snap::{Snap, Target, meeting_near, snap, snap_to_references, snap_to_structures};
pub use split::{set_range, split, split_keeping_places};

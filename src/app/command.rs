//! Everything that the user can ask for. A command owns its label and its keys.

use std::path::PathBuf;

use egui::{Key, KeyboardShortcut, Modifiers};

use super::View;
use super::editor::Editor;
use super::map::BasemapChoice;
use super::preferences::Theme;
use crate::data::address::words::Convention;
use crate::data::geometry::Xy;
use crate::data::schema::Feature;
use crate::output::render::Colouring;
use crate::support::wording::Units;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MsagExport {
    Analyzed,
    ChangeList,
    Generated,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Open,
    OpenPaths(Vec<PathBuf>),
    OpenSample,
    SetUpLayers,
    ShowWarnings,
    Save,
    SaveProjectAs,
    SaveCopies,
    Export,
    ExportMsag(MsagExport),
    SavePicture,
    Close,
    Quit,
    CancelJob,

    Undo,
    Redo,
    Edit,
    StartEditing(Editor),
    FinishEditing,
    EditNextCell,
    Escape,
    ApplyFix(usize),
    PreviewNextFix,
    ApplySafeFixes,
    Except,
    ListExceptions,
    ListAllowances,
    SetField,
    Reverse,
    MovePoint(usize, Xy),
    CheckSettings,

    Previous,
    Next,
    ExtendUp,
    ExtendDown,
    SelectAll,
    Expand,
    Collapse,
    /// A row of the table, clicked with these modifier keys.
    SelectRow(usize, Modifiers),
    ToggleRow(usize),
    Pick(Feature),
    ZoomToSelection,
    ZoomToAll,
    ZoomIn,
    ZoomOut,
    Find,
    Search(String),
    Filter,

    /// An MSAG record, by its row.
    SelectRecord(usize),
    AcceptRule(char),
    Rename {
        vector: String,
        street: String,
    },
    SetConvention(Convention),
    EditWords,
    OpenScreen,
    EditLayout,
    OpenLesson,

    Show(View),
    SetTheme(Theme),
    SetUnits(Units),
    SetColouring(Colouring),
    SetBasemap(BasemapChoice),
    AskForTileAddress,
    AskForTileFile,
    Larger,
    Smaller,
    NormalSize,
    Present,
    Keys,
    About,
}

const DIGITS: [Key; 9] =
    [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5, Key::Num6, Key::Num7, Key::Num8, Key::Num9];

impl Command {
    /// Those that have keys, in the order of the list of keys.
    pub fn with_keys() -> Vec<Self> {
        use Command::*;
        let in_table = [
            PreviewNextFix,
            Except,
            Edit,
            Escape,
            Reverse,
            SetField,
            Undo,
            Redo,
            Previous,
            Next,
            Expand,
            Collapse,
            ExtendUp,
            ExtendDown,
            SelectAll,
            Filter,
            Find,
        ];
        let everywhere = [
            ZoomToSelection,
            ZoomToAll,
            ZoomIn,
            ZoomOut,
            Open,
            Save,
            SaveProjectAs,
            Export,
            Close,
            Quit,
            Larger,
            Smaller,
            NormalSize,
        ];
        let views = [View::Review, View::Msag, View::Call, View::Learn].map(Show);
        (0..DIGITS.len())
            .map(ApplyFix)
            .chain(in_table)
            .chain(everywhere)
            .chain(views)
            .chain([Present, Keys])
            .collect()
    }

    pub fn shortcuts(&self) -> Vec<KeyboardShortcut> {
        use Command::*;
        let (plain, shift, control) = (Modifiers::NONE, Modifiers::SHIFT, Modifiers::COMMAND);
        let keys: &[(Modifiers, Key)] = match self {
            Open => &[(control, Key::O)],
            Save => &[(control, Key::S)],
            SaveProjectAs => &[(control | shift, Key::S)],
            Export => &[(control, Key::E)],
            Close => &[(control, Key::W)],
            Quit => &[(control, Key::Q)],
            Undo => &[(control, Key::Z)],
            Redo => &[(control | shift, Key::Z), (control, Key::Y)],
            Edit => &[(plain, Key::Enter), (plain, Key::F2)],
            Escape => &[(plain, Key::Escape)],
            ApplyFix(rank) => &[(plain, DIGITS[*rank])],
            PreviewNextFix => &[(plain, Key::P)],
            Except => &[(plain, Key::X)],
            // With Ctrl, so that stray typing never turns a line.
            Reverse => &[(control, Key::R)],
            SetField => &[(plain, Key::S)],
            Previous => &[(plain, Key::ArrowUp), (plain, Key::K)],
            Next => &[(plain, Key::ArrowDown), (plain, Key::J)],
            ExtendUp => &[(shift, Key::ArrowUp)],
            ExtendDown => &[(shift, Key::ArrowDown)],
            SelectAll => &[(control, Key::A)],
            Expand => &[(plain, Key::ArrowRight)],
            Collapse => &[(plain, Key::ArrowLeft)],
            ZoomToSelection => &[(plain, Key::Z)],
            ZoomToAll => &[(plain, Key::Home)],
            ZoomIn => &[(plain, Key::Plus), (plain, Key::Equals)],
            ZoomOut => &[(plain, Key::Minus)],
            Find => &[(control, Key::F)],
            Filter => &[(plain, Key::Slash)],
            Show(view) => &[(control, DIGITS[*view as usize])],
            Larger => &[(control, Key::Plus), (control, Key::Equals)],
            Smaller => &[(control, Key::Minus)],
            NormalSize => &[(control, Key::Num0)],
            Present => &[(plain, Key::F5)],
            Keys => &[(plain, Key::F1)],
            _ => &[],
        };
        keys.iter().map(|&(modifiers, key)| KeyboardShortcut::new(modifiers, key)).collect()
    }

    /// Its keys as they are printed on a keyboard.
    pub fn keys(&self, ctx: &egui::Context) -> Vec<String> {
        let signs = [
            ("Slash", "/"),
            ("Plus", "+"),
            ("Minus", "−"),
            ("Escape", "Esc"),
            ("Up", "↑"),
            ("Down", "↓"),
            ("Left", "←"),
            ("Right", "→"),
        ];
        let shortcuts = self.shortcuts().into_iter().filter(|shortcut| shortcut.logical_key != Key::Equals);
        shortcuts
            .map(|shortcut| {
                signs
                    .iter()
                    .fold(ctx.format_shortcut(&shortcut), |text, (name, sign)| text.replace(name, sign))
            })
            .collect()
    }

    /// Whether its key works even while text is being typed.
    pub fn works_while_typing(&self) -> bool {
        use Command::*;
        matches!(
            self,
            Open | Save
                | SaveProjectAs
                | Export
                | Close
                | Quit
                | Find
                | Show(_)
                | Larger
                | Smaller
                | NormalSize
                | Present
                | Keys
        )
    }

    /// Whether it must wait while a job holds the project.
    pub fn needs_project(&self) -> bool {
        use Command::*;
        let files = matches!(
            self,
            Open | OpenPaths(_)
                | OpenSample
                | SetUpLayers
                | Save
                | SaveProjectAs
                | SaveCopies
                | Export
                | ExportMsag(_)
                | SavePicture
                | Close
        );
        let edits = matches!(
            self,
            Undo | Redo
                | FinishEditing
                | EditNextCell
                | ApplyFix(_)
                | ApplySafeFixes
                | Except
                | ListExceptions
                | ListAllowances
                | SetField
                | Reverse
                | MovePoint(..)
        );
        files
            || edits
            || matches!(self, CheckSettings | AcceptRule(_) | Rename { .. } | SetConvention(_) | EditWords)
    }

    /// Blank for those that no menu or button names.
    pub fn label(&self) -> &'static str {
        use Command::*;
        match self {
            Open => "Open…",
            OpenSample => "Try the sample town",
            SetUpLayers => "Layers and fields…",
            Save => "Save",
            SaveProjectAs => "Save project as…",
            SaveCopies => "Save edits as copies…",
            Export => "Export results…",
            ExportMsag(which) => {
                ["Analyzed table…", "Change list…", "MSAG from centerlines…"][*which as usize]
            }
            SavePicture => "Save the map as a picture…",
            Close => "Close",
            Quit => "Quit",
            CancelJob => "Cancel",
            Undo => "Undo",
            Redo => "Redo",
            Edit => "Edit the cell",
            Escape => "Cancel the edit or selection",
            ApplyFix(_) => "Apply a fix",
            PreviewNextFix => "Preview the next fix",
            ApplySafeFixes => "Apply all safe fixes…",
            Except => "Mark as exception…",
            ListExceptions => "Exceptions…",
            ListAllowances => "Differences forgiven…",
            SetField => "Set a field on the selected rows…",
            Reverse => "Reverse the centerline",
            CheckSettings => "Checks and settings…",
            Previous => "Previous",
            Next => "Next",
            ExtendUp => "Select the row above too",
            ExtendDown => "Select the row below too",
            SelectAll => "Select all rows",
            Expand => "Expand the cause",
            Collapse => "Collapse the cause",
            ZoomToSelection => "Zoom to the selection",
            ZoomToAll => "Zoom to everything",
            ZoomIn => "Zoom in",
            ZoomOut => "Zoom out",
            Find => "Search an address",
            Filter => "Filter the table",
            EditWords => "Word tables…",
            OpenScreen => "Open a screen…",
            EditLayout => "Layout…",
            OpenLesson => "Open a lesson file…",
            Show(view) => ["Review", "MSAG", "Call", "Learn"][*view as usize],
            SetTheme(theme) => ["As the system", "Light", "Dark"][*theme as usize],
            SetUnits(units) => ["Feet", "Metres"][*units as usize],
            SetColouring(colouring) => ["By status", "By left and right", "By length"][*colouring as usize],
            SetConvention(convention) => ["British Columbia", "USPS"][*convention as usize],
            SetBasemap(choice) => choice.title(),
            AskForTileAddress => "Custom XYZ address…",
            AskForTileFile => "Local PMTiles file…",
            Larger => "Larger text",
            Smaller => "Smaller text",
            NormalSize => "Normal text",
            Present => "Presentation mode",
            Keys => "Keys",
            About => "About Fishbone",
            _ => "",
        }
    }
}

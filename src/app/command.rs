//! Defines every command that the user can give, with its label and keyboard shortcuts.

use std::path::PathBuf;

use egui::{Key, KeyboardShortcut, Modifiers};

use super::dialogs::SubmissionPage;
use super::editor::Editor;
use super::map::BasemapChoice;
use super::preferences::Theme;
use super::selecting::Choice;
use super::selection::Combining;
use super::{Action, View};
use crate::data::address::words::Convention;
use crate::data::geometry::Xy;
use crate::output::render::Colouring;
use crate::project::ledger::State;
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
    AskForReferences,
    OpenReferences(Vec<PathBuf>),
    AskForWebAddress,
    ToggleLayers,
    Layer(crate::data::schema::LayerId, super::layers::LayerAction),
    ShowWarnings,
    Save,
    SaveProjectAs,
    SaveCopies,
    RestoreBackup,
    Export,
    ExportMsag(MsagExport),
    SavePicture,
    Close,
    Quit,
    CancelJob,
    Class(super::teaching::ClassCommand),
    Month(super::next_month::MonthCommand),
    ErrorList(super::views::review::ListCommand),

    Undo,
    Redo,
    StartEditing(Editor),
    FinishEditing,
    EditNextCell,
    ApplySafeFixes,
    ListExceptions,
    ListAllowances,
    MovePoint(usize, Xy),
    Stroke(super::tools::Stroke),
    /// Opens the attribute table on a layer. With none, it opens or closes the table.
    ShowTable(Option<crate::data::schema::LayerId>),
    Select(Choice, Combining),
    SelectByAttributes,
    ExportSelection,
    /// Opens the field calculator, on a field of the attribute table's layer if one is given.
    CalculateField(Option<usize>),
    ListValues(usize),
    AddField,
    Merge,
    AskToAnnex(Vec<Xy>),
    MeasureFrom(Xy),
    ReviewInBatches,
    ShowReadiness,
    MakeSubmission(SubmissionPage),
    /// Selects features on the map, and says why in the status bar.
    ShowFeatures(Vec<crate::data::schema::Feature>, String),
    /// Lists only the findings of one stage of the work.
    ListStage(crate::engine::checks::Stage),
    SetDates(bool),
    CheckSettings,
    /// Acts on the selection in the current view.
    Act(Action),

    ZoomToAll,
    ZoomIn,
    ZoomOut,
    Find,
    Search(String),
    GoTo(crate::engine::search::Suggestion),

    SetConvention(Convention),
    EditWords,
    AddRecord,
    SplitRecord,
    MergeRecords,
    /// Moves the requests at these places in the ledger to another state.
    MarkRequests(Vec<usize>, State),
    SetReason(usize, String),
    ExportAliCorrections,
    RenameStreet,
    CheckNames,
    LocateList,
    OpenAliases,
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
    Manual,
    Keys,
    About,
}

pub const DIGITS: [Key; 9] =
    [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5, Key::Num6, Key::Num7, Key::Num8, Key::Num9];

impl Command {
    /// Returns the commands that have shortcuts, in the order that the Keys dialog lists them.
    pub fn with_keys() -> Vec<Self> {
        use Command::*;
        let editing =
            [ReviewInBatches, ToggleLayers, ShowTable(None), SelectByAttributes, Merge, Undo, Redo, Find];
        let everywhere = [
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
        let views = View::ALL.map(Show);
        Action::with_keys()
            .map(Act)
            .chain(editing)
            .chain(everywhere)
            .chain(views)
            .chain([Present, Manual, Keys])
            .collect()
    }

    pub fn shortcuts(&self) -> Vec<KeyboardShortcut> {
        use Command::*;
        let (plain, shift, control) = (Modifiers::NONE, Modifiers::SHIFT, Modifiers::COMMAND);
        let keys: &[(Modifiers, Key)] = match self {
            Act(action) => &action.keys(),
            Open => &[(control, Key::O)],
            Save => &[(control, Key::S)],
            SaveProjectAs => &[(control | shift, Key::S)],
            Export => &[(control, Key::E)],
            Close => &[(control, Key::W)],
            Quit => &[(control, Key::Q)],
            Undo => &[(control, Key::Z)],
            Redo => &[(control | shift, Key::Z), (control, Key::Y)],
            ZoomToAll => &[(plain, Key::Home)],
            ZoomIn => &[(plain, Key::Plus), (plain, Key::Equals)],
            ZoomOut => &[(plain, Key::Minus)],
            Find => &[(control, Key::F)],
            ShowTable(None) => &[(control, Key::T)],
            SelectByAttributes => &[(plain, Key::Q)],
            Merge => &[(control, Key::M)],
            ToggleLayers => &[(plain, Key::L)],
            ReviewInBatches => &[(plain, Key::B)],
            Show(view) => &[(control, DIGITS[*view as usize])],
            Larger => &[(control, Key::Plus), (control, Key::Equals)],
            Smaller => &[(control, Key::Minus)],
            NormalSize => &[(control, Key::Num0)],
            Present => &[(plain, Key::F5)],
            Manual => &[(plain, Key::F1)],
            Keys => &[(shift, Key::F1)],
            _ => &[],
        };
        keys.iter().map(|&(modifiers, key)| KeyboardShortcut::new(modifiers, key)).collect()
    }

    /// Returns the command's shortcuts as they are printed on a keyboard, such as "Ctrl+S" or "Esc".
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

    /// Returns whether the command's shortcut works even while the user is typing in a text field.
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
                | ShowTable(_)
                | Show(_)
                | Larger
                | Smaller
                | NormalSize
                | Present
                | Keys
                | Manual
        )
    }

    /// Returns whether the command leaves the project unchanged and starts no job. Other commands are refused while
    /// a job runs.
    pub fn only_looks(&self) -> bool {
        use Command::*;
        match self {
            Act(action) => action.only_looks(),
            CancelJob | ShowWarnings | ZoomToAll | ZoomIn | ZoomOut | Find | Search(_) | Show(_) | Keys
            | Manual | About | ToggleLayers | ShowTable(_) | GoTo(_) => true,
            SetTheme(_) | SetUnits(_) | SetColouring(_) | SetBasemap(_) | Larger | Smaller | NormalSize
            | Present => true,
            _ => false,
        }
    }

    /// Returns the command's label, which is blank if no menu or button shows the command.
    pub fn label(&self) -> &'static str {
        use Command::*;
        match self {
            Act(action) => action.label(),
            Class(command) => command.label(),
            Month(command) => command.label(),
            ErrorList(command) => command.label(),
            Open => "Open…",
            RestoreBackup => "Restore a backup…",
            OpenSample => "Try the sample town",
            SetUpLayers => "Field mapping…",
            AskForReferences => "Add reference or imagery…",
            AskForWebAddress => "Add from a web address…",
            ToggleLayers => "Layers panel",
            ShowTable(None) => "Attribute table",
            ShowTable(Some(_)) => "Show in the attribute table",
            Select(Choice::Street(_), _) => "Select the whole street",
            Select(Choice::Others, _) => "Invert the selection",
            SelectByAttributes => "Select by attributes…",
            ExportSelection => "Export the selection…",
            CalculateField(_) => "Calculate a field…",
            ListValues(_) => "Distinct values…",
            AddField => "Add a field…",
            Merge => "Merge…",
            Stroke(super::tools::Stroke::FillHole { .. }) => "Make the hole a zone of its own",
            Save => "Save",
            SaveProjectAs => "Save project as…",
            SaveCopies => "Save edits as copies…",
            Export => "Export results…",
            ExportMsag(MsagExport::Analyzed) => "Analyzed table…",
            ExportMsag(MsagExport::ChangeList) => "Change list…",
            ExportMsag(MsagExport::Generated) => "MSAG from centerlines…",
            SavePicture => "Save the map as a picture…",
            Close => "Close",
            Quit => "Quit",
            CancelJob => "Cancel",
            Undo => "Undo",
            Redo => "Redo",
            ApplySafeFixes => "Apply all safe fixes…",
            ListExceptions => "Exceptions…",
            ReviewInBatches => "Batch review…",
            ShowReadiness => "Ready to submit?",
            MakeSubmission(_) => "Make the submission…",
            SetDates(_) => "Set DateUpdate on changed rows",
            ListAllowances => "Differences forgiven…",
            CheckSettings => "Checks and settings…",
            ZoomToAll => "Zoom to everything",
            ZoomIn => "Zoom in",
            ZoomOut => "Zoom out",
            Find => "Search an address",
            EditWords => "Word tables…",
            AddRecord => "Add a record…",
            SplitRecord => "Split the record…",
            MergeRecords => "Merge the records…",
            ExportAliCorrections => "ALI corrections…",
            RenameStreet => "Rename a street…",
            CheckNames => "Check proposed names…",
            LocateList => "Locate a list…",
            OpenAliases => "Add an alias table…",
            OpenScreen => "Open a screen…",
            EditLayout => "Layout…",
            OpenLesson => "Open a lesson file…",
            Show(View::Review) => "Review",
            Show(View::Msag) => "MSAG",
            Show(View::Call) => "Call",
            Show(View::Learn) => "Learn",
            Show(View::Changes) => "Changes",
            SetTheme(Theme::System) => "As the system",
            SetTheme(Theme::Light) => "Light",
            SetTheme(Theme::Dark) => "Dark",
            SetUnits(Units::Feet) => "Feet",
            SetUnits(Units::Metres) => "Meters",
            SetColouring(Colouring::Status) => "By status",
            SetColouring(Colouring::Side) => "By left and right",
            SetColouring(Colouring::Length) => "By length",
            SetConvention(Convention::Bc) => "British Columbia",
            SetConvention(Convention::Usps) => "USPS",
            SetBasemap(choice) => choice.title(),
            AskForTileAddress => "Custom XYZ address…",
            AskForTileFile => "Local PMTiles file…",
            Larger => "Larger text",
            Smaller => "Smaller text",
            NormalSize => "Normal text",
            Present => "Presentation mode",
            Manual => "Manual",
            Keys => "Keys",
            About => "About Fishbone",
            _ => "",
        }
    }
}

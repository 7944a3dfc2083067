; Installs Fishbone for one user, so that no administrator is needed. pack.sh runs this beside the folder `fishbone`.
Unicode true
; NSIS for Windows has only 32-bit stubs, which can install a 64-bit program. Debian's also has the 64-bit one that Wine needs.
!if /FileExists "${NSISDIR}/Stubs/lzma_solid-amd64-unicode"
Target amd64-unicode
!endif
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor /SOLID lzma

!include MUI2.nsh
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Fishbone"
!define PROJECT_KEY "Software\Classes\Fishbone.Project"
!define ASSOCIATIONS_CHANGED 0x08000000

Name "Fishbone"
OutFile "fishbone-windows-setup.exe"
InstallDir "$LOCALAPPDATA\Programs\Fishbone"

!define MUI_ICON "icon.ico"
!define MUI_UNICON "icon.ico"
!define MUI_FINISHPAGE_RUN "$INSTDIR\fishbone.exe"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "English"

Section
    SetOutPath "$INSTDIR"
    File /r "fishbone\*"
    WriteUninstaller "$INSTDIR\uninstall.exe"
    CreateShortcut "$SMPROGRAMS\Fishbone.lnk" "$INSTDIR\fishbone.exe"

    WriteRegStr HKCU "Software\Classes\.fishbone" "" "Fishbone.Project"
    WriteRegStr HKCU "${PROJECT_KEY}" "" "Fishbone project"
    WriteRegStr HKCU "${PROJECT_KEY}\DefaultIcon" "" "$INSTDIR\fishbone.exe,0"
    WriteRegStr HKCU "${PROJECT_KEY}\shell\open\command" "" '"$INSTDIR\fishbone.exe" "%1"'
    System::Call 'shell32::SHChangeNotify(i ${ASSOCIATIONS_CHANGED}, i 0, p 0, p 0)'

    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "Fishbone"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "$INSTDIR\fishbone.exe"
    WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\uninstall.exe"'
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoModify" 1
    WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoRepair" 1
SectionEnd

; Only what was installed is removed. Preferences and unsaved edits are elsewhere, and stay.
Section "Uninstall"
    Delete "$INSTDIR\fishbone.exe"
    Delete "$INSTDIR\fishbone-cli.exe"
    Delete "$INSTDIR\fishbone.com"
    Delete "$INSTDIR\README.md"
    Delete "$INSTDIR\LICENSE"
    Delete "$INSTDIR\OFL.txt"
    Delete "$INSTDIR\docs\images\*.png"
    RMDir "$INSTDIR\docs\images"
    Delete "$INSTDIR\docs\*.md"
    RMDir "$INSTDIR\docs"
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    Delete "$SMPROGRAMS\Fishbone.lnk"
    DeleteRegKey HKCU "Software\Classes\.fishbone"
    DeleteRegKey HKCU "${PROJECT_KEY}"
    DeleteRegKey HKCU "${UNINSTALL_KEY}"
    System::Call 'shell32::SHChangeNotify(i ${ASSOCIATIONS_CHANGED}, i 0, p 0, p 0)'
SectionEnd

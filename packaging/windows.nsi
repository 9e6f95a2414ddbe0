; Installs for the current user alone, so it needs no administrator.
; build_installers.py defines VERSION, BUNDLE and OUTPUT. check_wine.py defines TRIAL too.
!ifdef TRIAL
  ; A 64-bit Wine cannot start the usual 32-bit installer, and packing would take minutes.
  Target amd64-unicode
  SetCompress off
!else
  Unicode true
  SetCompressor /SOLID lzma
!endif
RequestExecutionLevel user
ManifestDPIAware true
Name "Metapop Studio"
OutFile "${OUTPUT}"
InstallDir "$LOCALAPPDATA\Programs\Metapop Studio"

!define PROGRAM "$INSTDIR\metapop-studio.exe"
!define COMMAND "$INSTDIR\metapop.exe"
!define LISTING "Software\Microsoft\Windows\CurrentVersion\Uninstall\MetapopStudio"
!define KIND "Software\Classes\MetapopStudio.Project"
!include LogicLib.nsh
!include MUI2.nsh
!define MUI_FINISHPAGE_RUN "${PROGRAM}"
!insertmacro MUI_PAGE_LICENSE "${BUNDLE}/LICENSE.txt"
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Windows locks a running program's own files but not the rest, so half of them would be deleted.
; A program that cannot be opened for writing is running. A silent run gives up, with exit code 2.
!macro RequireClosed FILE
  ${Do}
    ${IfNot} ${FileExists} "${FILE}"
      ${Break}
    ${EndIf}
    ClearErrors
    FileOpen $0 "${FILE}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${IfNot} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION \
        "Metapop Studio is running. Save your work and close it, and then choose Retry." \
        /SD IDCANCEL IDRETRY`
      SetErrorLevel 2
      Abort "Nothing was changed, because Metapop Studio is running."
    ${EndIf}
  ${Loop}
!macroend

Section
  !insertmacro RequireClosed "${PROGRAM}"
  !insertmacro RequireClosed "${COMMAND}"
  ; An earlier version's libraries must not mix with these.
  RMDir /r "$INSTDIR\_internal"
  SetOutPath "$INSTDIR"
  File /r "${BUNDLE}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  CreateShortcut "$SMPROGRAMS\Metapop Studio.lnk" "${PROGRAM}"
  WriteRegStr HKCU "Software\Classes\.metapop" "" "MetapopStudio.Project"
  WriteRegStr HKCU "${KIND}" "" "Metapop Studio project"
  WriteRegStr HKCU "${KIND}\DefaultIcon" "" "${PROGRAM},0"
  WriteRegStr HKCU "${KIND}\shell\open\command" "" '"${PROGRAM}" "%1"'
  WriteRegStr HKCU "${LISTING}" DisplayName "Metapop Studio"
  WriteRegStr HKCU "${LISTING}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${LISTING}" DisplayIcon "${PROGRAM}"
  WriteRegStr HKCU "${LISTING}" UninstallString '"$INSTDIR\uninstall.exe"'
SectionEnd

Section Uninstall
  !insertmacro RequireClosed "${PROGRAM}"
  !insertmacro RequireClosed "${COMMAND}"
  ; By name, so that nothing the user has saved here is lost.
  RMDir /r "$INSTDIR\_internal"
  Delete "${PROGRAM}"
  Delete "${COMMAND}"
  Delete "$INSTDIR\LICENSE.txt"
  Delete "$INSTDIR\THIRD-PARTY.txt"
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\Metapop Studio.lnk"
  DeleteRegKey HKCU "Software\Classes\.metapop"
  DeleteRegKey HKCU "${KIND}"
  DeleteRegKey HKCU "${LISTING}"
SectionEnd

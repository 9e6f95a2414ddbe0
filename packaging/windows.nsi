; Installs for the current user alone, so it needs no administrator.
; build_installers.py defines VERSION, BUNDLE and OUTPUT.
Unicode true
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor /SOLID lzma
Name "Metapop Studio"
OutFile "${OUTPUT}"
InstallDir "$LOCALAPPDATA\Programs\Metapop Studio"

!define PROGRAM "$INSTDIR\metapop-studio.exe"
!define LISTING "Software\Microsoft\Windows\CurrentVersion\Uninstall\MetapopStudio"
!define KIND "Software\Classes\MetapopStudio.Project"
!include MUI2.nsh
!define MUI_FINISHPAGE_RUN "${PROGRAM}"
!insertmacro MUI_PAGE_LICENSE "${BUNDLE}/LICENSE.txt"
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

Section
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
  ; By name, so that nothing the user has saved here is lost.
  RMDir /r "$INSTDIR\_internal"
  Delete "${PROGRAM}"
  Delete "$INSTDIR\metapop.exe"
  Delete "$INSTDIR\LICENSE.txt"
  Delete "$INSTDIR\THIRD-PARTY.txt"
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\Metapop Studio.lnk"
  DeleteRegKey HKCU "Software\Classes\.metapop"
  DeleteRegKey HKCU "${KIND}"
  DeleteRegKey HKCU "${LISTING}"
SectionEnd

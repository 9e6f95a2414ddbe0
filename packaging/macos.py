"""What the macOS application declares in its Info.plist."""

# The oldest macOS that every pinned package has a wheel for. check_wheels.py checks it.
OLDEST = 14
PROJECT = "metapop-studio.project"
PROPERTIES = {
    "CFBundleExecutable": "metapop-studio",
    "LSBackgroundOnly": False,
    "NSHighResolutionCapable": True,
    "LSMinimumSystemVersion": f"{OLDEST}.0",
    "CFBundleDocumentTypes": [
        {
            "CFBundleTypeName": "Metapop Studio project",
            "CFBundleTypeRole": "Editor",
            "LSHandlerRank": "Owner",
            "LSItemContentTypes": [PROJECT],
        },
        {
            # Scenarios and field data can be dropped on the icon, without its claiming them.
            "CFBundleTypeName": "Scenario or field data",
            "CFBundleTypeRole": "Viewer",
            "LSHandlerRank": "None",
            "LSItemContentTypes": ["public.data"],
        },
    ],
    "UTExportedTypeDeclarations": [
        {
            "UTTypeIdentifier": PROJECT,
            "UTTypeDescription": "Metapop Studio project",
            "UTTypeConformsTo": ["public.data", "public.content"],
            "UTTypeTagSpecification": {"public.filename-extension": ["metapop"]},
        }
    ],
}

<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-metapop-project">
    <comment>Metapop Studio project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="metapop-studio"/>
    <glob pattern="*.metapop"/>
  </mime-type>
</mime-info>

"""Short tables of place names, in the code pages that spreadsheets save."""

import pytest
from support.sample_files import table_of, text_file

PLACES = [
    ("cp1252", "Åland"),
    ("cp1252", "Åkerby,Björkö,Föglö,Kökar,Sälsö,Ö"),
    ("cp1252", "Hämeenlinna,Pääjärvi,Jyväskylä,Ähtäri,Töölö"),
    ("cp1252", "Étang,Forêt,Ruisseau à l’est,Rivière,Châtaigneraie,Bœuf"),
    ("cp1252", "Großer Weiher,Tümpel,Fläche,Ödland,Weißensee"),
    ("cp1252", "Sørø,Ærø,Blåvand,Næstved"),
    ("cp1252", "Peñalara,Cañada,Río,Ávila,Charca nº 2"),
    ("cp1252", "São João,Lagoa Seca,Conceição,Évora"),
    ("cp1252", "Þingvellir,Mývatn,Borgarfjörður"),
    ("cp1252", "Città,Forlì,Cantù,Niccolò"),
    ("cp1252", "Sørby,Genève,Peña,Åre"),
    ("cp1252", "12 m²,5 m³,20°C,£30,3 µg,±2,“Mill” – east,60°N"),
    ("cp1250", "Łąka,Białowieża,Staw Duży,Źródło"),
    ("cp1250", "Třeboň,Černý rybník,Lužnice,Křivoklát"),
    ("cp1250", "Fertő,Hódmezővásárhely,Tűzkő,Gödöllő"),
    ("cp1250", "Čakovec,Đakovo,Poreč,Šibenik,Lonjsko ćoše"),
    ("cp1257", "Šiauliai,Kėdainiai,Žuvintas,Ąžuolynė,Kuršių"),
    ("cp1257", "Rīga,Ķemeri,Liepāja,Cēsis,Pļaviņas"),
    ("cp1254", "Gölbaşı,Eğirdir,Çıldır,İznik,Beyşehir"),
    ("cp1253", "Λίμνη,Πρέσπα,Κερκίνη,Βόλος"),
    ("cp1251", "Озеро,Пруд,Болото,Луг"),
    ("cp1251", "Київ,Ставок,Львів"),
    ("koi8_r", "Озеро,Пруд,Болото,Луг"),
    ("mac_roman", "Åkerby,Björkö,Föglö,Kökar"),
    ("mac_roman", "Étang,Forêt,Rivière,Pré"),
    ("cp932", "琵琶湖,霞ヶ浦,ため池,東の池"),
    ("gbk", "太湖,洞庭湖,东池塘,青海湖"),
]


def places(folder, encoding, names):
    rows = [f"{name},{at},1" for at, name in enumerate(names.split(","))]
    return text_file(folder, "|".join(["site,area,2019", *rows]), encoding=encoding)


@pytest.mark.parametrize(("encoding", "names"), PLACES)
def test_names_are_read_rightly(tmp_path, encoding, names):
    table = table_of(places(tmp_path, encoding, names))
    assert table.texts("site") == names.split(",")
    assert "is not Unicode, so it was read as" in table.notes[0]


def test_a_lone_square_metre_is_western(tmp_path):
    table = table_of(text_file(tmp_path, "id,area (m²)|A,1|B,2", encoding="cp1252"))
    assert table.headings[1] == "area (m²)" and "Windows-1252" in table.notes[0]


def test_a_stray_byte_does_not_spoil_a_unicode_file(tmp_path):
    path = places(tmp_path, "utf-8", "Björkö,Föglö")
    path.write_bytes(path.read_bytes() + "\nÅker,1,1".encode("cp1252"))
    assert table_of(path).texts("site") == ["Björkö", "Föglö", "Åker"]


def test_a_stated_encoding_holds(tmp_path):
    table = table_of(places(tmp_path, "cp1250", "Čakovec,Split"), encoding="windows-1250")
    assert (table.texts("site")[0], table.notes) == ("Čakovec", ())

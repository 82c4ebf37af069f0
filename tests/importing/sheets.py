"""Small PDFs for the tests, written operator by operator so that each trap is there on purpose."""

FONTS = {"H": "Helvetica", "B": "Helvetica-Bold", "S": "Symbol", "Z": "ZapfDingbats", "T": "Times-Roman"}
X = {"name": 50, "conditions": 200, "min": 350, "typ": 400, "max": 450, "unit": 500}


def text(x, y, *pieces, size=9):
    """Each piece is plain text, or a pair of a font's letter and text. `y` counts down from the top."""
    shown = ((("H", piece) if isinstance(piece, str) else piece) for piece in pieces)
    return f"BT {x} {792 - y} Td " + " ".join(f"/{font} {size} Tf ({words}) Tj" for font, words in shown) + " ET"


def row(y, **cells):
    return "\n".join(
        text(X[column], y, *(cell if isinstance(cell, list) else [cell])) for column, cell in cells.items()
    )


def rule(y, start=45, end=540):
    return f"{start} {792 - y} m {end} {792 - y} l S"


def upright_rule(x, top, bottom):
    return f"{x} {792 - top} m {x} {792 - bottom} l S"


def transformed(matrix, *parts):
    return "\n".join([f"q {matrix} cm", *parts, "Q"])


def heading(title="Electrical Characteristics"):
    names = {"name": "Parameter", "conditions": "Conditions", "min": "Min", "typ": "Typ", "max": "Max", "unit": "Unit"}
    return [text(50, 60, ("B", title), size=12), row(100, **names), rule(104)]


def pdf(*pages):
    fonts = " ".join(f"/{key} << /Type /Font /Subtype /Type1 /BaseFont /{name} >>" for key, name in FONTS.items())
    kids = " ".join(f"{3 + 2 * number} 0 R" for number in range(len(pages)))
    objects = ["<< /Type /Catalog /Pages 2 0 R >>", f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} >>"]
    for page in pages:
        stream = "\n".join(page)
        box = f"/MediaBox [0 0 612 792] /Resources << /Font << {fonts} >> >> /Contents {len(objects) + 2} 0 R"
        objects += [
            f"<< /Type /Page /Parent 2 0 R {box} >>",
            f"<< /Length {len(stream)} >>\nstream\n{stream}\nendstream",
        ]
    body, places = "%PDF-1.4\n", []
    for number, each in enumerate(objects, 1):
        places.append(len(body))
        body += f"{number} 0 obj\n{each}\nendobj\n"
    index = f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n" + "".join(f"{at:010} 00000 n \n" for at in places)
    return f"{body}{index}trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF".encode()

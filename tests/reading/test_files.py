from turbine_dag.reading.cells.files import find_files


def test_folders_globs_and_literal_brackets(write, tmp_path):
    first, second = write("", "in[1]/a.csv"), write("", "in[1]/sub/b.csv")
    for clutter in (".hidden", "~$a.xlsx", "c.csv.part", "d.tmp", ".git/e.csv", "Thumbs.db"):
        write("", f"in[1]/{clutter}")
    (tmp_path / "in[1]/sub/loop").symlink_to(tmp_path / "in[1]")
    assert find_files("in[1]", tmp_path) == [first, second]
    assert find_files(str(first), tmp_path / "elsewhere") == [first]
    assert find_files("*.*", tmp_path / "in[1]") == [first]
    assert find_files("absent/*.csv", tmp_path) == []

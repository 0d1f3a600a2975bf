"""The manual as a site. The whole of it is built in tests/browser/test_course.py."""

from manual.site import broken_links


def test_a_link_to_no_file_or_heading_or_to_another_hosts_script_is_found(tmp_path):
    (tmp_path / "other.html").write_text('<h1 id="there">A heading</h1>')
    sound = '<a href="other.html#there"></a><a href="https://example.org"></a><a href="#"></a>'
    broken = ("lost.html", "other.html#lost", "#lost")
    script = '<script src="https://example.org/a.js"></script>'
    links = "".join(f'<a href="{link}"></a>' for link in broken)
    (tmp_path / "index.html").write_text(sound + links + script)
    found = [problem.rpartition(" ")[2] for problem in broken_links(tmp_path)]
    assert found == [*broken, "https://example.org/a.js"]

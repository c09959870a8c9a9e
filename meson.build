project('rfsrc', 'c', meson_version: '>=1.3', default_options: ['buildtype=release'])

python = import('python').find_installation(pure: false)
native = python.get_install_dir() / 'rfsrc/native'
cc = meson.get_compiler('c')

threads = dependency('openmp', required: get_option('openmp'))
if not threads.found()
  message('No OpenMP: rfsrc will use the threads of the system.')
  threads = dependency('threads')
endif

binding = custom_target(
  input: ['tools/write_binding.py', 'csrc/rfsrc.h'],
  output: ['_binding.py', 'exports.def'],
  command: [python, '@INPUT@', '@OUTPUT@'],
  install: true,
  install_dir: [native, false],
  install_tag: ['python-runtime', false],
)

subdir('csrc')

# Without contraction every build rounds alike. The other two change no value, and let loops that
# divide or take roots be vectorised.
exact_math = cc.get_supported_arguments('-ffp-contract=off', '-fno-math-errno', '-fno-trapping-math')

# Microsoft's compiler has no C99 mode, and knows `restrict` only in C11.
standard = cc.get_argument_syntax() == 'msvc' ? 'c11' : 'c99'

# The whole engine is built once for each vector path; rfsrc/native/library.py chooses.
vector_paths = {'baseline': []}
if host_machine.cpu_family() == 'x86_64' and cc.has_argument('-mavx2')
  vector_paths += {'avx2': ['-mavx2']}
endif

# Many Intel processors decode a jump slowly if it touches the end of 32 bytes.
jumps = cc.first_supported_argument(
  '-mbranches-within-32B-boundaries',
  '-Wa,-mbranches-within-32B-boundaries',
)

# Under MinGW, gcc assumes that the stack is aligned for AVX, which on Windows it is not.
if host_machine.system() == 'windows' and cc.get_id() == 'gcc' and 'avx2' in vector_paths
  vector_paths += {'avx2': ['-mavx2', '-Wa,-muse-unaligned-vector-move']}
endif

foreach path, flags : get_option('engine') ? vector_paths : {}
  shared_module(
    'rfsrc_' + path,
    engine_sources,
    name_prefix: 'lib',
    name_suffix: {'windows': 'dll', 'darwin': 'dylib'}.get(host_machine.system(), 'so'),
    c_args: exact_math + jumps + flags,
    include_directories: engine_headers,
    dependencies: [threads, cc.find_library('m', required: false)],
    gnu_symbol_visibility: 'hidden',
    vs_module_defs: binding[1],
    override_options: ['c_std=' + standard],
    install: true,
    install_dir: native / 'lib',
  )
endforeach

package = python.get_install_dir() / 'rfsrc'
caches = run_command(
  python,
  '-c',
  'import glob; print(*glob.glob("**/__pycache__", root_dir="rfsrc", recursive=True))',
  check: true,
).stdout().split()
install_subdir('rfsrc', install_dir: python.get_install_dir(), exclude_directories: caches)
python.install_sources('rfsrc/cli/_rfsrc_launcher.py')
install_subdir('datasets', install_dir: package / 'datasets/tables', strip_directory: true)
install_subdir('csrc/custom', install_dir: native)
